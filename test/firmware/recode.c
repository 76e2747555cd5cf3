/* For the ATmega2560: decodes the frames that GPIOR0 gives, and encodes each again to GPIOR1. GPIOR2 ends an answer. */
#include <avr/io.h>

#include "sw_wire.h"

static uint8_t body[1024], out[1024];

static uint16_t recode(uint16_t length) {
    sw_frame frame;
    const sw_kind kind = length > 0 ? sw_decode(body, length, &frame) : SW_KIND_MALFORMED;
    if (kind == SW_KIND_HEARTBEAT) return sw_encode_heartbeat(&frame.heartbeat, out);
    if (kind != SW_KIND_DATA) return 0;
    return frame.data.plain ? sw_stuff(body, length + SW_CRC_BYTES, out) : sw_encode_data(&frame.data, out);
}

int main(void) {
    static sw_reader reader;
    for (;;) {
        const uint8_t byte = GPIOR0;
        if (sw_reader_take(&reader, &byte, 1, body, sizeof body) == 1 || !reader.started) continue;
        const uint16_t count = recode(sw_reader_finish(&reader));
        for (uint16_t at = 0; at < count; at++) GPIOR1 = out[at];
        GPIOR2 = 0;
    }
}
