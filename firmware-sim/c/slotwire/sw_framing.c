/* Consistent Overhead Byte Stuffing (Cheshire and Baker, 1999) around a body and its CRC. */
#include "sw_wire.h"

#define FULL_BLOCK 0xff
/* What the CRC register holds after any body followed by its right CRC. */
#define RESIDUE 0xdebb20e3UL

void sw_writer_open(sw_writer *writer, uint8_t *out) {
    writer->start = writer->code = out;
    writer->end = out + 1;
    writer->crc = SW_CRC_START;
}

static void stuff(sw_writer *writer, const uint8_t *bytes, uint16_t count) {
    const uint8_t *last = bytes + count;
    uint8_t *end = writer->end;
    uint8_t block = (uint8_t)(end - writer->code);
    while (bytes != last) {
        const uint8_t byte = *bytes++;
        if (byte != 0) {
            *end++ = byte;
            if (++block != FULL_BLOCK) continue;
        }
        *writer->code = block;
        writer->code = end++;
        block = 1;
    }
    writer->end = end;
}

static uint16_t delimit(const sw_writer *writer) {
    *writer->code = (uint8_t)(writer->end - writer->code);
    *writer->end = 0;
    return (uint16_t)(writer->end + 1 - writer->start);
}

void sw_writer_put(sw_writer *writer, const uint8_t *bytes, uint16_t count) {
    writer->crc = sw_crc(writer->crc, bytes, count);
    stuff(writer, bytes, count);
}

uint16_t sw_writer_close(sw_writer *writer) {
    const uint32_t crc = ~writer->crc;
    const uint8_t bytes[SW_CRC_BYTES] = {(uint8_t)crc, (uint8_t)(crc >> 8), (uint8_t)(crc >> 16), (uint8_t)(crc >> 24)};
    stuff(writer, bytes, SW_CRC_BYTES);
    return delimit(writer);
}

uint16_t sw_stuff(const uint8_t *checked, uint16_t count, uint8_t *out) {
    sw_writer writer;
    sw_writer_open(&writer, out);
    stuff(&writer, checked, count);
    return delimit(&writer);
}

/* The CRC keeps up with the bytes, so that little is left to do when the frame ends just before a slot does. */
size_t sw_reader_take(sw_reader *reader, const uint8_t *bytes, size_t count, uint8_t *body, uint16_t room) {
    uint8_t *const from = body + reader->length;
    uint8_t *to = from;
    const uint8_t *next = bytes;
    const uint8_t *const last = bytes + count;
    const uint8_t *const full = body + room;
    uint8_t block_left = reader->block_left;
    while (next != last && *next != 0) {
        uint8_t byte = *next++;
        if (block_left > 0) {
            block_left--;
        } else {
            const bool zero_due = reader->zero_due;
            if (!reader->started) reader->crc = SW_CRC_START;
            reader->started = true;
            reader->zero_due = byte != FULL_BLOCK;
            block_left = (uint8_t)(byte - 1);
            if (!zero_due) continue;
            byte = 0;
        }
        if (to != full) *to++ = byte;
        else reader->too_long = true;
    }
    reader->block_left = block_left;
    reader->length = (uint16_t)(to - body);
    reader->crc = sw_crc(reader->crc, from, (uint16_t)(to - from));
    return (size_t)(next - bytes);
}

uint16_t sw_reader_finish(sw_reader *reader) {
    const uint16_t length = reader->length;
    const bool sound = !reader->too_long && reader->block_left == 0 && length > SW_CRC_BYTES && reader->crc == RESIDUE;
    reader->length = 0;
    reader->block_left = 0;
    reader->started = reader->zero_due = reader->too_long = false;
    return sound ? (uint16_t)(length - SW_CRC_BYTES) : 0;
}
