// Generated from proto/slotwire.proto by `npm run generate`. Do not edit.
/*eslint-disable block-scoped-var, id-length, no-control-regex, no-magic-numbers, no-prototype-builtins, no-redeclare, no-shadow, no-var, sort-vars*/
import $protobuf from "protobufjs/minimal.js";

// Common aliases
const $Reader = $protobuf.Reader, $Writer = $protobuf.Writer, $util = $protobuf.util;

// Exported root namespace
const $root = $protobuf.roots["slotwire"] || ($protobuf.roots["slotwire"] = {});

export const slotwire = $root.slotwire = (() => {

    /**
     * Namespace slotwire.
     * @exports slotwire
     * @namespace
     */
    const slotwire = {};

    slotwire.Frame = (function() {

        /**
         * Properties of a Frame.
         * @memberof slotwire
         * @interface IFrame
         * @property {number|null} [id] Frame id
         * @property {number|null} [submitted] Frame submitted
         * @property {number|null} [offset] Frame offset
         * @property {Uint8Array|null} [more] Frame more
         * @property {Uint8Array|null} [last] Frame last
         */

        /**
         * Constructs a new Frame.
         * @memberof slotwire
         * @classdesc Represents a Frame.
         * @implements IFrame
         * @constructor
         * @param {slotwire.IFrame=} [properties] Properties to set
         */
        function Frame(properties) {
            if (properties)
                for (let keys = Object.keys(properties), i = 0; i < keys.length; ++i)
                    if (properties[keys[i]] != null && keys[i] !== "__proto__")
                        this[keys[i]] = properties[keys[i]];
        }

        /**
         * Frame id.
         * @member {number|null|undefined} id
         * @memberof slotwire.Frame
         * @instance
         */
        Frame.prototype.id = null;

        /**
         * Frame submitted.
         * @member {number|null|undefined} submitted
         * @memberof slotwire.Frame
         * @instance
         */
        Frame.prototype.submitted = null;

        /**
         * Frame offset.
         * @member {number|null|undefined} offset
         * @memberof slotwire.Frame
         * @instance
         */
        Frame.prototype.offset = null;

        /**
         * Frame more.
         * @member {Uint8Array|null|undefined} more
         * @memberof slotwire.Frame
         * @instance
         */
        Frame.prototype.more = null;

        /**
         * Frame last.
         * @member {Uint8Array|null|undefined} last
         * @memberof slotwire.Frame
         * @instance
         */
        Frame.prototype.last = null;

        // OneOf field names bound to virtual getters and setters
        let $oneOfFields;

        // Virtual OneOf for proto3 optional field
        Object.defineProperty(Frame.prototype, "_id", {
            get: $util.oneOfGetter($oneOfFields = ["id"]),
            set: $util.oneOfSetter($oneOfFields)
        });

        /**
         * Frame position.
         * @member {"submitted"|"offset"|undefined} position
         * @memberof slotwire.Frame
         * @instance
         */
        Object.defineProperty(Frame.prototype, "position", {
            get: $util.oneOfGetter($oneOfFields = ["submitted", "offset"]),
            set: $util.oneOfSetter($oneOfFields)
        });

        /**
         * Frame payload.
         * @member {"more"|"last"|undefined} payload
         * @memberof slotwire.Frame
         * @instance
         */
        Object.defineProperty(Frame.prototype, "payload", {
            get: $util.oneOfGetter($oneOfFields = ["more", "last"]),
            set: $util.oneOfSetter($oneOfFields)
        });

        /**
         * Encodes the specified Frame message. Does not implicitly {@link slotwire.Frame.verify|verify} messages.
         * @function encode
         * @memberof slotwire.Frame
         * @static
         * @param {slotwire.IFrame} message Frame message or plain object to encode
         * @param {$protobuf.Writer} [writer] Writer to encode to
         * @returns {$protobuf.Writer} Writer
         */
        Frame.encode = function encode(message, writer, q) {
            if (!writer)
                writer = $Writer.create();
            if (q === undefined)
                q = 0;
            if (q > $util.recursionLimit)
                throw Error("max depth exceeded");
            if (message.id != null && Object.hasOwnProperty.call(message, "id"))
                writer.uint32(/* id 1, wireType 5 =*/13).fixed32(message.id);
            if (message.submitted != null && Object.hasOwnProperty.call(message, "submitted"))
                writer.uint32(/* id 2, wireType 5 =*/21).fixed32(message.submitted);
            if (message.offset != null && Object.hasOwnProperty.call(message, "offset"))
                writer.uint32(/* id 3, wireType 5 =*/29).fixed32(message.offset);
            if (message.more != null && Object.hasOwnProperty.call(message, "more"))
                writer.uint32(/* id 4, wireType 2 =*/34).bytes(message.more);
            if (message.last != null && Object.hasOwnProperty.call(message, "last"))
                writer.uint32(/* id 5, wireType 2 =*/42).bytes(message.last);
            return writer;
        };

        /**
         * Decodes a Frame message from the specified reader or buffer.
         * @function decode
         * @memberof slotwire.Frame
         * @static
         * @param {$protobuf.Reader|Uint8Array} reader Reader or buffer to decode from
         * @param {number} [length] Message length if known beforehand
         * @returns {slotwire.Frame} Frame
         * @throws {Error} If the payload is not a reader or valid buffer
         * @throws {$protobuf.util.ProtocolError} If required fields are missing
         */
        Frame.decode = function decode(reader, length, error, long) {
            if (!(reader instanceof $Reader))
                reader = $Reader.create(reader);
            if (long === undefined)
                long = 0;
            if (long > $Reader.recursionLimit)
                throw Error("maximum nesting depth exceeded");
            let end, message;
            if (length === undefined)
                end = reader.len;
            else {
                end = reader.pos + length;
                if (end > reader.len)
                    throw RangeError("index out of range");
                length = reader.len;
                reader.len = end;
            }
            message = new $root.slotwire.Frame();
            while (reader.pos < end) {
                let tag = reader.uint32();
                if (tag === error)
                    break;
                switch (tag >>> 3) {
                case 1: {
                        message.id = reader.fixed32();
                        break;
                    }
                case 2: {
                        message.submitted = reader.fixed32();
                        break;
                    }
                case 3: {
                        message.offset = reader.fixed32();
                        break;
                    }
                case 4: {
                        message.more = reader.bytes();
                        break;
                    }
                case 5: {
                        message.last = reader.bytes();
                        break;
                    }
                default:
                    reader.skipType(tag & 7, long);
                    break;
                }
            }
            if (length !== undefined) {
                if (reader.pos !== end)
                    throw RangeError("index out of range");
                reader.len = length;
            }
            return message;
        };

        return Frame;
    })();

    return slotwire;
})();

export { $root as default };
