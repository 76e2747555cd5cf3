import { readFileSync, writeFileSync } from 'node:fs';
import protobuf from 'protobufjs';

const DISSECTOR = 'tools/wireshark/slotwire.lua';

function messagesIn(namespace: protobuf.NamespaceBase): protobuf.Type[] {
  return namespace.nestedArray.flatMap((nested) => [
    ...(nested instanceof protobuf.Type ? [nested] : []),
    ...(nested instanceof protobuf.Namespace ? messagesIn(nested) : []),
  ]);
}

/** The dissector is one file that people copy, so it carries the schema as a Lua table. */
function schemaTable(): string {
  const { root } = protobuf.parse(readFileSync('proto/slotwire.proto', 'utf8'), { keepCase: true });
  const messages = messagesIn(root).flatMap((message) => [
    `  ${message.name} = {`,
    ...message.fieldsArray.map(({ id, name, type }) => `    [${id}] = { name = "${name}", type = "${type}" },`),
    '  },',
  ]);
  return ['local MESSAGES = {', ...messages, '}\n'].join('\n');
}

const current = readFileSync(DISSECTOR, 'utf8');
const updated = current.replace(/(?<=^-- BEGIN.*\n)[\s\S]*?(?=^-- END)/m, schemaTable);
writeFileSync(process.argv[2] ?? DISSECTOR, updated);
