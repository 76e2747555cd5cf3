/* Flows that start here: policing, segmentation and the leaky bucket. */
#include "sw_node.h"

/* After a restart, no frame may seem to continue a message from before it. */
#ifndef SW_FIRST_NUMBER
#define SW_FIRST_NUMBER (4UL * sw.session)
#endif

#define STAMP_MICROS 16
#define LONGEST_MESSAGE (16UL << 20)

static sw_flow *source_of(uint8_t index) {
    return index < SW_FLOWS && sw.flows[index].spec->in == SW_NONE ? &sw.flows[index] : NULL;
}

static uint16_t next_size(uint32_t left) { return left < SW_MTU ? (uint16_t)left : SW_MTU; }

static uint16_t price_of(const sw_flow *flow, uint16_t length) {
    return (uint16_t)((SW_SLOTTED ? SW_FULL_FRAME : length) + flow->spec->bucket_overhead);
}

void sw_source_init(sw_flow *flow, sw_time now) {
    flow->end.source.next_number = SW_FIRST_NUMBER;
    flow->end.source.bucket_empty_at.micros = now - flow->spec->bucket.depth;
    flow->end.source.peak_empty_at.micros = now;
}

void sw_source_upkeep(sw_flow *flow, sw_time now) {
    sw_bucket_take(&flow->spec->bucket, &flow->end.source.bucket_empty_at, 0, now);
    sw_bucket_take(&flow->spec->peak, &flow->end.source.peak_empty_at, 0, now);
}

/* Finds when the frame that came to the gate at `since` may pass. A policed message has already paid. */
static void plan(sw_flow *flow, sw_time since) {
    const sw_flow_spec *spec = flow->spec;
    const uint16_t price = price_of(flow, sw_gate_length(flow));
    sw_time at = sw_bucket_ready(&spec->peak, &flow->end.source.peak_empty_at, 0, since);
    if (!spec->polices) at = sw_bucket_ready(&spec->bucket, &flow->end.source.bucket_empty_at, price, at);
    flow->end.source.ready_at = at;
    if (sw_before(at, sw.release_at)) sw.release_at = at;
}

/* The message's number, from the stuffed frame: its first bytes are a code, the tag of `id` and `id` itself. */
static uint32_t number_at_gate(const sw_flow *flow) {
    const uint8_t *frame = flow->gate + sizeof(sw_record);
    uint32_t number = 0;
    uint16_t zero_at = frame[0];
    for (uint8_t at = 2; at <= 4; at++) {
        number >>= 8;
        if (at == zero_at) zero_at = (uint16_t)(zero_at + frame[at]);
        else number |= (uint32_t)frame[at] << 16;
    }
    return number;
}

/* The bucket is charged at the planned time, so that a late call costs the flow no tokens. */
static void pass(sw_flow *flow) {
    const sw_flow_spec *spec = flow->spec;
    const sw_time at = flow->end.source.ready_at;
    const uint16_t price = price_of(flow, sw_gate_length(flow));
    const uint32_t number = number_at_gate(flow);
    if (!spec->polices) sw_bucket_take(&spec->bucket, &flow->end.source.bucket_empty_at, price, at);
    sw_bucket_take(&spec->peak, &flow->end.source.peak_empty_at, price, at);
    sw_enqueue(flow, at);
    if (flow->gated > 0) plan(flow, at);
    sw_notify(SW_EVENT_RELEASED, sw_flow_index(flow), number);
}

void sw_release_due(sw_time now) {
    while (!sw_before(now, sw.release_at)) {
        sw_flow *next = NULL;
        sw.release_at = now + SW_SECOND;
        for (sw_flow *flow = sw.flows; flow != sw.flows + SW_FLOWS; flow++) {
            if (flow->gated == 0 || flow->spec->in != SW_NONE) continue;
            if (!sw_before(flow->end.source.ready_at, sw.release_at)) continue;
            sw.release_at = flow->end.source.ready_at;
            next = flow;
        }
        if (next && !sw_before(now, sw.release_at)) pass(next);
    }
}

/* Takes the tokens for a whole message, or none. */
static bool pay(sw_flow *flow, uint32_t size, sw_time now) {
    sw_fine empty_at = flow->end.source.bucket_empty_at;
    for (; size > 0; size -= next_size(size)) {
        const uint16_t payload = next_size(size);
        sw_bucket_take(&flow->spec->bucket, &empty_at, price_of(flow, (uint16_t)SW_WIRE_BYTES(payload)), now);
        if (sw_before(now, empty_at.micros)) return false;
    }
    flow->end.source.bucket_empty_at = empty_at;
    return true;
}

static bool admit(uint8_t index, uint32_t size, bool has_room, sw_time now) {
    sw_flow *flow = source_of(index);
    if (!flow) return false;
    const uint32_t number = flow->end.source.next_number++;
    const bool valid = has_room && size > 0 && size <= LONGEST_MESSAGE && !flow->unfinished;
    if (!valid || (flow->spec->polices && !pay(flow, size, now))) {
        sw_drop(flow, number);
        return false;
    }
    flow->unfinished = true;
    flow->number = number;
    flow->offset = 0;
    flow->end.source.size = size;
    flow->end.source.stamp = sw_network_time(now) / STAMP_MICROS;
    return true;
}

bool sw_begin(uint8_t flow, uint32_t size, sw_time now) { return admit(flow, size, true, now); }

size_t sw_append(uint8_t index, const void *bytes, size_t count, sw_time now) {
    sw_flow *flow = source_of(index);
    size_t taken = 0;
    while (flow && flow->unfinished) {
        const uint32_t left = flow->end.source.size - flow->offset;
        const uint8_t *payload = (const uint8_t *)bytes + taken;
        const sw_data data = {.flow = flow->spec->id,
                              .last = left <= SW_MTU,
                              .number = flow->number,
                              .offset = flow->offset,
                              .stamp = flow->end.source.stamp,
                              .payload = payload,
                              .size = next_size(left)};
        if (count - taken < data.size || !sw_store(flow, &data, NULL)) break;
        if (flow->gated == 1) plan(flow, now);
        taken += data.size;
        flow->offset += data.size;
        flow->unfinished = !data.last;
    }
    return taken;
}

bool sw_fits(uint8_t index, size_t size) {
    const sw_flow *flow = source_of(index);
    if (!flow || flow->unfinished || size > flow->spec->pool) return false;
    sw_pool trial = flow->pool;
    for (; size > 0; size -= next_size((uint32_t)size)) {
        const uint16_t payload = next_size((uint32_t)size);
        if (!sw_pool_add(&trial, (uint16_t)SW_WIRE_BYTES(payload))) return false;
    }
    return true;
}

bool sw_send(uint8_t flow, const void *message, size_t size, sw_time now) {
    return admit(flow, (uint32_t)size, sw_fits(flow, size), now) && sw_append(flow, message, size, now) == size;
}
