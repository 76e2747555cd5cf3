/*
 * The application of `slotwire run --emulate`. It takes the scenario's messages from the emulator, and tells it what
 * the node releases, drops and delivers. The emulator reads and writes `note` whenever GPIOR0 is written.
 */
#include <avr/interrupt.h>
#include <avr/io.h>

#include "board.h"
#include "sw_node.h"

/* As in probe.ts. The first two are also values of sw_event. */
enum { RELEASED, DROPPED, PIECE, MESSAGE, NEXT, BEGUN, APPENDED, SHOWN };
enum { NOTHING, BEGIN, APPEND };
enum { OVERFLOWS, LATE_SLOTS, QUEUED, GATED, UP };

static volatile struct {
    uint8_t flow, flag;
    uint16_t size;
    const uint8_t *bytes;
    uint32_t number, offset;
} note;

extern volatile uint16_t board_ring_overflows;

ISR(INT7_vect) { board_wake(); }

static void tell(uint8_t what) {
    __asm__ volatile("" ::: "memory");
    GPIOR0 = what;
    __asm__ volatile("" ::: "memory");
}

/* The emulator reads these variables from RAM, which takes none of the chip's time. */
static void show(uint8_t counter, uint8_t index, const volatile void *address) {
    note.flag = counter;
    note.flow = index;
    note.bytes = (const uint8_t *)address;
    tell(SHOWN);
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
    show(OVERFLOWS, 0, &board_ring_overflows);
    for (uint8_t link = 0; link < SW_LINKS; link++) {
        show(LATE_SLOTS, link, &sw.links[link].count.late_slots);
        show(UP, link, &sw.links[link].up);
    }
    for (uint8_t flow = 0; flow < SW_FLOWS; flow++) {
        show(QUEUED, flow, &sw.flows[flow].queued);
        show(GATED, flow, &sw.flows[flow].gated);
    }
    /* One piece a step, so that a long message does not hold up a slot. */
    for (;;) {
        const bool busy = serve();
        board_step(board_now() + (busy ? 0 : 1000000UL));
    }
}
