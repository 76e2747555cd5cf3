// Generated from proto/slotwire.proto by `npm run generate`. Do not edit.
import * as $protobuf from "protobufjs";
export namespace slotwire {

    interface IFrame {
        id?: (number|null);
        submitted?: (number|null);
        offset?: (number|null);
        more?: (Uint8Array|null);
        last?: (Uint8Array|null);
        heartbeat?: (slotwire.IHeartbeat|null);
        ack?: (number|null);
    }

    class Frame implements IFrame {
        constructor(properties?: slotwire.IFrame);
        public id?: (number|null);
        public submitted?: (number|null);
        public offset?: (number|null);
        public more?: (Uint8Array|null);
        public last?: (Uint8Array|null);
        public heartbeat?: (slotwire.IHeartbeat|null);
        public ack?: (number|null);
        public position?: ("submitted"|"offset");
        public payload?: ("more"|"last");
        public static encode(message: slotwire.IFrame, writer?: $protobuf.Writer): $protobuf.Writer;
        public static decode(reader: ($protobuf.Reader|Uint8Array), length?: number): slotwire.Frame;
    }

    interface IHeartbeat {
        version?: (number|null);
        node?: (number|null);
        digest?: (number|null);
        sessions?: (number|null);
        clock?: (number|null);
        echo?: (number|null);
        held?: (number|null);
        time?: (number|null);
        skew?: (number|null);
        late?: (number|null);
        uncertainty?: (number|null);
        worst?: (number|null);
        arq?: (boolean|null);
    }

    class Heartbeat implements IHeartbeat {
        constructor(properties?: slotwire.IHeartbeat);
        public version?: (number|null);
        public node?: (number|null);
        public digest?: (number|null);
        public sessions?: (number|null);
        public clock?: (number|null);
        public echo?: (number|null);
        public held?: (number|null);
        public time?: (number|null);
        public skew?: (number|null);
        public late?: (number|null);
        public uncertainty?: (number|null);
        public worst?: (number|null);
        public arq?: (boolean|null);
        public static encode(message: slotwire.IHeartbeat, writer?: $protobuf.Writer): $protobuf.Writer;
        public static decode(reader: ($protobuf.Reader|Uint8Array), length?: number): slotwire.Heartbeat;
    }
}
