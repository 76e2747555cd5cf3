/* From received bytes to the handshake, a sink or the next link. */
#include "sw_node.h"

void sw_pass_held(sw_link *link) {
    if (link->held) sw_enqueue(link->held, link->held_until);
    link->held = NULL;
}

static void forward(sw_link *link, sw_flow *flow, const sw_data *data, sw_time when) {
    /* Here `unfinished` marks a message that has lost a frame, so that the rest of it is useless. */
    if (flow->unfinished && data->offset > 0 && data->number == flow->number) return;
    if (SW_SLOTTED) sw_pass_held(link);
    flow->unfinished = !sw_store(flow, data, data->plain ? link->body : NULL);
    if (flow->unfinished) {
        flow->number = data->number;
        sw_drop(flow, data->number);
    } else if (!SW_SLOTTED) {
        sw_enqueue(flow, when);
    } else {
        link->held = flow;
        link->held_until = when - sw_line_time(link, sw_gate_length(flow)) + link->spec->hold;
        /* If nothing else can come before it, it is tagged now, which leaves less to do at the boundary. */
        const sw_link *out = &sw.links[flow->spec->out];
        if (out->spec->one_feeder && !out->open && !sw_before(sw.boundary.micros, link->held_until)) sw_pass_held(link);
    }
}

static bool accept_data(sw_link *link, const sw_data *data, sw_time when) {
    if (!link->hearing || data->size > SW_MTU) return false;
    for (sw_flow *flow = sw.flows; flow != sw.flows + SW_FLOWS; flow++) {
        if (flow->spec->id != data->flow || flow->spec->in != link->index) continue;
        link->count.received++;
        if (flow->spec->out == SW_NONE) sw_sink_accept(flow, data);
        else forward(link, flow, data, when);
        return true;
    }
    return false;
}

static bool accept_frame(sw_link *link, sw_time when) {
    sw_frame frame;
    const uint16_t length = sw_reader_finish(&link->reader);
    const sw_kind kind = length > 0 ? sw_decode(link->body, length, &frame) : SW_KIND_MALFORMED;
    if (kind == SW_KIND_MALFORMED) return false;
    link->heard_at = when;
    if (kind != SW_KIND_HEARTBEAT) return kind == SW_KIND_DATA && accept_data(link, &frame.data, when);
    /* Beside the body and its CRC, a heartbeat has a code byte and two zeros. */
    const sw_time arrival = when - sw_line_time(link, (uint16_t)(length + SW_CRC_BYTES + 3)) - link->spec->propagation;
    sw_heartbeat_accept(link, &frame.heartbeat, arrival);
    return true;
}

void sw_receive(uint8_t index, const uint8_t *bytes, size_t count, sw_time when) {
    if (index >= SW_LINKS) return;
    sw_link *link = &sw.links[index];
    while (count > 0) {
        const size_t taken = sw_reader_take(&link->reader, bytes, count, link->body, SW_BODY_ROOM);
        if (taken == count) return;
        if (link->reader.started && !accept_frame(link, when)) link->count.discarded++;
        bytes += taken + 1;
        count -= taken + 1;
    }
}
