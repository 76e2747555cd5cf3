import { fileField } from './format/file.js';
import { sizeField } from './format/traffic.js';

/** The JSON Schema of a scenario file, for editors. It knows keys and units, but not the rules between them. */
export function scenarioJsonSchema(): object {
  return structuredClone({
    $schema: 'http://json-schema.org/draft-07/schema#',
    title: 'Slotwire scenario',
    ...fileField.schema,
    definitions: { size: sizeField.schema },
  });
}
