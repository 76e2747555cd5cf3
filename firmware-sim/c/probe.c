/*
 * The application of `slotwire run --emulate`. It takes the scenario's messages from the emulator, and tells it what
 * the node releases, drops and delivers. The emulator reads and writes `note` whenever GPIOR0 is written.
 */
#include <avr/interrupt.h>
#include <avr/io.h>

#include "board.h"

/* As in probe.ts. The first two are also values of sw_event. */
enum { RELEASED, DROPPED, PIECE, MESSAGE, NEXT, BEGUN, APPENDED };
enum { NOTHING, BEGIN, APPEND };

static volatile struct {
    uint8_t flow, flag;
    uint16_t size;
    const uint8_t *bytes;
    uint32_t number, offset;
    uint16_t overflows;
} note;

extern volatile uint16_t board_ring_overflows;

ISR(INT7_vect) { board_wake(); }

static void tell(uint8_t what) {
    __asm__ volatile("" ::: "memory");
    GPIOR0 = what;
    __asm__ volatile("" ::: "memory");
}

static void tell_of(uint8_t what, const sw_message *message) {
    note.flow = message->flow;
    note.flag = message->last;
    note.size = message->size;
    note.bytes = message->bytes;
    note.number = message->number;
    note.offset = message->offset;
    tell(what);
}

static void on_message(const sw_message *message) { tell_of(MESSAGE, message); }

static void on_piece(const sw_message *piece) { tell_of(PIECE, piece); }

static void on_event(sw_event event, uint8_t flow, uint32_t number) {
    if (event != SW_EVENT_RELEASED && event != SW_EVENT_DROPPED) return;
    note.flow = flow;
    note.number = number;
    tell(event == SW_EVENT_RELEASED ? RELEASED : DROPPED);
}

/* Does what the emulator asks for, and returns false when that is nothing. */
static bool serve(void) {
    static uint8_t frame[SW_MTU];
    note.bytes = frame;
    note.overflows = board_ring_overflows;
    tell(NEXT);
    const uint8_t flow = note.flow;
    switch (note.flag) {
    case BEGIN:
        note.flag = sw_begin(flow, note.offset, board_now());
        tell(BEGUN);
        return true;
    case APPEND:
        note.size = sw_append(flow, frame, note.size, board_now());
        tell(APPENDED);
        return true;
    default: return false;
    }
}

int main(void) {
    static const sw_handlers handlers = {on_message, on_piece, on_event};
    GPIOR1 = (uint8_t)(uintptr_t)&note;
    GPIOR2 = (uint8_t)((uintptr_t)&note >> 8);
    const uint16_t session = board_init(0, NULL);
    sw_init(&handlers, session, board_now());
    /* One piece a step, so that a long message does not hold up a slot. */
    for (;;) {
        const bool busy = serve();
        board_step(board_now() + (busy ? 0 : 1000000UL));
    }
}
