import { join } from 'node:path';
import ts from 'typescript';
import { ROOT } from './cli.js';

const ENTRIES = {
  slotwire: 'dist/src/index.d.ts',
  'slotwire/analysis': 'dist/src/analysis/mean/index.d.ts',
  'slotwire/testing': 'dist/src/testing/index.d.ts',
};
/** Handles, whose fields are not part of the API. A scenario's `warnings` is, and the manual's example holds it. */
const OPAQUE = new Set(['Scenario']);

/** The built declarations of every export and of every type that they mention, without comments or private members. */
export function publicApi(): string {
  const files = Object.values(ENTRIES).map((file) => join(ROOT, file));
  const program = ts.createProgram(files, { module: ts.ModuleKind.NodeNext, types: [], noLib: true });
  const checker = program.getTypeChecker();
  const printer = ts.createPrinter({ removeComments: true });
  const declarations = new Map<ts.Node, string>();

  function collect(symbol) {
    const target = symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
    for (const node of OPAQUE.has(target.name) ? [] : (target.declarations ?? [])) {
      const file = node.getSourceFile();
      const topLevel = ts.isSourceFile(node.parent ?? node) || ts.isVariableDeclaration(node);
      if (!topLevel || !file.fileName.startsWith(join(ROOT, 'dist')) || declarations.has(node)) continue;
      const text = printer.printNode(ts.EmitHint.Unspecified, node, file);
      declarations.set(node, text.replace(/^(export )?(declare )?/, '').replace(/^ *(private|protected) .*\n/gm, ''));
      const visit = (child) => {
        const mentioned = ts.isIdentifier(child) && checker.getSymbolAtLocation(child);
        if (mentioned) collect(mentioned);
        ts.forEachChild(child, visit);
      };
      ts.forEachChild(node, visit);
    }
  }

  const lists = Object.keys(ENTRIES).map((entry, index) => {
    const exported = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(files[index])));
    exported.forEach(collect);
    return [`${entry} exports`, ...exported.map(({ name }) => `    ${name}`).sort()].join('\n');
  });
  return `${[...lists, ...[...declarations.values()].sort()].join('\n\n')}\n`;
}
