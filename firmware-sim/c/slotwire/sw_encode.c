/* Frames to protobuf. */
#include "sw_wire.h"

#define LONGEST_FIELD 6

static uint8_t *put_fixed(uint8_t *out, uint8_t field, uint32_t value) {
    out[0] = SW_TAG(field, SW_FIXED32);
    out[1] = (uint8_t)value;
    out[2] = (uint8_t)(value >> 8);
    out[3] = (uint8_t)(value >> 16);
    out[4] = (uint8_t)(value >> 24);
    return out + 5;
}

static uint8_t *put_varint(uint8_t *out, uint8_t tag, uint32_t value) {
    *out++ = tag;
    for (; value >= 0x80; value >>= 7) *out++ = (uint8_t)value | 0x80;
    *out++ = (uint8_t)value;
    return out;
}

uint16_t sw_encode_data(const sw_data *data, uint8_t *out) {
    uint8_t header[3 * LONGEST_FIELD];
    const bool first = data->offset == 0;
    const uint32_t id = (uint32_t)(uint16_t)(data->flow << 2) << 16 | (data->number & SW_NUMBER_MASK);
    const uint32_t position = (first ? data->stamp : data->offset) & SW_POSITION_MASK;
    sw_writer writer;
    uint8_t *end = put_fixed(header, SW_FRAME_ID, id);
    end = put_fixed(end, first ? SW_FRAME_SUBMITTED : SW_FRAME_OFFSET, position);
    end = put_varint(end, SW_TAG(data->last ? SW_FRAME_LAST : SW_FRAME_MORE, SW_BYTES), data->size);
    sw_writer_open(&writer, out);
    sw_writer_put(&writer, header, (uint16_t)(end - header));
    sw_writer_put(&writer, data->payload, data->size);
    return sw_writer_close(&writer);
}

uint16_t sw_encode_heartbeat(const sw_heartbeat *heartbeat, uint8_t *out) {
    uint8_t body[2 + SW_HEARTBEAT_ARQ * LONGEST_FIELD];
    uint8_t *end = body + 2;
    uint16_t bit = SW_BIT(1);
    sw_writer writer;
    for (uint8_t field = 1; field <= SW_HEARTBEAT_ARQ; field++, bit = (uint16_t)(bit << 1)) {
        const uint32_t value = heartbeat->field[field];
        if (!(heartbeat->present & bit)) continue;
        end = SW_FIXED_FIELDS & bit ? put_fixed(end, field, value) : put_varint(end, SW_TAG(field, SW_VARINT), value);
    }
    body[0] = SW_TAG(SW_FRAME_HEARTBEAT, SW_BYTES);
    body[1] = (uint8_t)(end - body - 2);
    out[0] = 0;
    sw_writer_open(&writer, out + 1);
    sw_writer_put(&writer, body, (uint16_t)(end - body));
    return (uint16_t)(1 + sw_writer_close(&writer));
}
