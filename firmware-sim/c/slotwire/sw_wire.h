/* Frames as bytes: protobuf, CRC-32 and COBS. This part knows nothing of the node or its configuration. */
#ifndef SW_WIRE_H
#define SW_WIRE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The field numbers of slotwire.proto. */
enum {
    SW_FRAME_ID = 1,
    SW_FRAME_SUBMITTED = 2,
    SW_FRAME_OFFSET = 3,
    SW_FRAME_MORE = 4,
    SW_FRAME_LAST = 5,
    SW_FRAME_HEARTBEAT = 6,
    SW_FRAME_ACK = 7
};
enum {
    SW_HEARTBEAT_VERSION = 1,
    SW_HEARTBEAT_NODE = 2,
    SW_HEARTBEAT_DIGEST = 3,
    SW_HEARTBEAT_SESSIONS = 4,
    SW_HEARTBEAT_CLOCK = 5,
    SW_HEARTBEAT_ECHO = 6,
    SW_HEARTBEAT_HELD = 7,
    SW_HEARTBEAT_TIME = 8,
    SW_HEARTBEAT_SKEW = 9,
    SW_HEARTBEAT_LATE = 10,
    SW_HEARTBEAT_UNCERTAINTY = 11,
    SW_HEARTBEAT_WORST = 12,
    SW_HEARTBEAT_ARQ = 13
};

#define SW_VERSION 1
#define SW_CRC_BYTES 4
#define SW_NUMBER_MASK 0x3ffffUL
#define SW_POSITION_MASK 0x3ffffffUL
#define SW_MAX_HEARTBEAT_BYTES 62

/* A data frame's protobuf body; and all that it takes on the line, with stuffing at its worst. */
#define SW_BODY_BYTES(payload) ((payload) + ((payload) < 128 ? 12u : 13u))
#define SW_WIRE_BYTES(payload) (SW_BODY_BYTES(payload) + 6u + (SW_BODY_BYTES(payload) + 4u) / 254u)

typedef struct {
    uint16_t flow;
    bool last;
    uint32_t number;
    uint32_t offset;
    uint32_t stamp; /* Counts only where `offset` is 0. */
    const uint8_t *payload;
    uint16_t size;
    bool plain; /* Set by sw_decode(): encoding it again would give the same body. */
} sw_data;

/* Values by field number, as they are on the wire. What is absent is 0. */
typedef struct {
    uint32_t field[SW_HEARTBEAT_ARQ + 1];
    uint16_t present;
} sw_heartbeat;

#define SW_BIT(field) ((uint16_t)(1u << (field)))

typedef struct {
    sw_data data;
    sw_heartbeat heartbeat;
} sw_frame;

typedef enum { SW_KIND_MALFORMED, SW_KIND_UNKNOWN, SW_KIND_DATA, SW_KIND_HEARTBEAT } sw_kind;

/* sw_crc.c. Start with SW_CRC_START, and invert the result. */
#define SW_CRC_START 0xffffffffUL
uint32_t sw_crc(uint32_t crc, const uint8_t *bytes, uint16_t count);

/* sw_framing.c: writing. The caller provides room for the whole frame. */
typedef struct {
    uint8_t *start, *code, *end;
    uint32_t crc;
} sw_writer;

void sw_writer_open(sw_writer *writer, uint8_t *out);
void sw_writer_put(sw_writer *writer, const uint8_t *bytes, uint16_t count);
/* These two return the frame's length. sw_stuff() is for a body that is already followed by its CRC. */
uint16_t sw_writer_close(sw_writer *writer);
uint16_t sw_stuff(const uint8_t *checked, uint16_t count, uint8_t *out);

/* sw_framing.c: reading. All zeros is a reader that waits for its first byte. */
typedef struct {
    uint32_t crc;
    uint16_t length;
    uint8_t block_left;
    bool started, zero_due, too_long;
} sw_reader;

/* Unstuffs into `body` up to the first zero byte, and returns how many bytes came before that. */
size_t sw_reader_take(sw_reader *reader, const uint8_t *bytes, size_t count, uint8_t *body, uint16_t room);
/* At a zero byte: the length of the body without its CRC, or 0 if the frame is not sound. */
uint16_t sw_reader_finish(sw_reader *reader);

/* sw_encode.c. They return the length on the line; a heartbeat's includes the zero in front. */
uint16_t sw_encode_data(const sw_data *data, uint8_t *out);
uint16_t sw_encode_heartbeat(const sw_heartbeat *heartbeat, uint8_t *out);

/* sw_decode.c. A payload points into `body`. */
sw_kind sw_decode(const uint8_t *body, uint16_t length, sw_frame *frame);

/* Protobuf's wire types, and which fields of a heartbeat are fixed32. */
enum { SW_VARINT = 0, SW_FIXED64 = 1, SW_BYTES = 2, SW_GROUP = 3, SW_GROUP_END = 4, SW_FIXED32 = 5 };
#define SW_TAG(field, type) ((uint8_t)((field) << 3 | (type)))
#define SW_FIXED_FIELDS                                                                                \
    (SW_BIT(SW_HEARTBEAT_DIGEST) | SW_BIT(SW_HEARTBEAT_SESSIONS) | SW_BIT(SW_HEARTBEAT_CLOCK) |        \
     SW_BIT(SW_HEARTBEAT_ECHO) | SW_BIT(SW_HEARTBEAT_TIME))

#endif
