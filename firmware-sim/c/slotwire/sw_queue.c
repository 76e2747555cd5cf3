/*
 * A link's scheduler. Every discipline sends the waiting flow with the smallest tag. The tag is the order of the
 * frame's arrival for FCFS (Parekh 1.6.1), the order of the flow's turn for round robin (1.6.2), and the finish time in
 * the fluid system for PGPS (1.5). Tags wrap.
 */
#include <string.h>

#include "sw_node.h"

/* PGPS tags this close differ only by rounding, and go to the earlier arrival. */
#define PGPS_TIE 3

static uint16_t cost_of(const sw_link *link, uint16_t length) {
    return (uint16_t)((SW_SLOTTED ? SW_FULL_FRAME : length) + link->spec->overhead);
}

/* Encodes a frame into its flow's pool, behind the gate. `checked_body` is its body and CRC, if they are at hand. */
bool sw_store(sw_flow *flow, const sw_data *data, const uint8_t *checked_body) {
    sw_record record = {0, 0, (uint16_t)SW_WIRE_BYTES(data->size)};
    uint8_t *place = sw_pool_add(&flow->pool, record.length);
    if (!place) return false;
    uint8_t *out = place + sizeof record;
    uint16_t written = checked_body ? sw_stuff(checked_body, (uint16_t)(SW_BODY_BYTES(data->size) + SW_CRC_BYTES), out)
                                    : sw_encode_data(data, out);
    /* A long frame may need less stuffing than it pays for. More delimiters fill the gap. */
    while (written < record.length) out[written++] = 0;
    memcpy(place, &record, sizeof record);
    if (flow->gated++ == 0) flow->gate = place;
    return true;
}

uint16_t sw_gate_length(const sw_flow *flow) {
    uint16_t length;
    memcpy(&length, flow->gate + offsetof(sw_record, length), sizeof length);
    return length;
}

/* Lets the frame at the gate into the scheduler. In slots, it competes from the next boundary on. */
void sw_enqueue(sw_flow *flow, sw_time when) {
    sw_link *link = &sw.links[flow->spec->out];
    sw_record record = {link->arrivals, (uint16_t)link->arrivals, sw_gate_length(flow)};
    link->arrivals++;
    if (link->spec->scheduler == SW_PGPS) record.tag = sw_pgps_tag(link, flow, cost_of(link, record.length), when);
    memcpy(flow->gate, &record, sizeof record);
    if (flow->gate == flow->pool.head) flow->first = record;
    flow->gate = sw_pool_after(&flow->pool, flow->gate, record.length);
    flow->gated--;
    flow->queued++;
    if (link->waiting++ > 0 || SW_SLOTTED || !sw_before(link->free_at.micros, when)) return;
    /* The link has been idle. */
    link->free_at = (sw_fine){when, 0};
    link->served = NULL;
}

static bool goes_before(const sw_record *a, const sw_record *b, uint8_t tie) {
    const uint32_t ahead = b->tag - a->tag + tie;
    if (ahead <= 2u * tie) return ((a->order - b->order) & 0x8000) != 0;
    return (ahead & 0x80000000UL) == 0;
}

/* Some frame must be waiting. It stays in its pool until sw_discard_first(). */
sw_flow *sw_dequeue(sw_link *link) {
    const uint8_t scheduler = link->spec->scheduler;
    const uint8_t tie = scheduler == SW_PGPS ? PGPS_TIE : 0;
    sw_flow *best = NULL;
    /* The flow that had the last turn goes behind those that woke up meanwhile. */
    if (scheduler == SW_RR && link->served) link->served->first.tag = link->arrivals++;
    for (sw_flow *flow = link->flows; flow != link->flows_end; flow++) {
        if (flow->queued > 0 && (!best || goes_before(&flow->first, &best->first, tie))) best = flow;
    }
    if (!best) return NULL;
    if (scheduler == SW_PGPS) sw_pgps_start(link, cost_of(link, best->first.length));
    best->queued--;
    link->waiting--;
    link->served = best;
    return best;
}

void sw_discard_first(sw_flow *flow) {
    sw_pool_remove(&flow->pool, flow->first.length);
    if (flow->queued > 0) memcpy(&flow->first, flow->pool.head, sizeof flow->first);
}
