// Generated from proto/slotwire.proto by `npm run generate`. Do not edit.
import * as $protobuf from "protobufjs";
export namespace slotwire {

    interface IFrame {
        id?: (number|null);
        submitted?: (number|null);
        offset?: (number|null);
        more?: (Uint8Array|null);
        last?: (Uint8Array|null);
    }

    class Frame implements IFrame {
        constructor(properties?: slotwire.IFrame);
        public id?: (number|null);
        public submitted?: (number|null);
        public offset?: (number|null);
        public more?: (Uint8Array|null);
        public last?: (Uint8Array|null);
        public position?: ("submitted"|"offset");
        public payload?: ("more"|"last");
        public static encode(message: slotwire.IFrame, writer?: $protobuf.Writer): $protobuf.Writer;
        public static decode(reader: ($protobuf.Reader|Uint8Array), length?: number): slotwire.Frame;
    }
}
