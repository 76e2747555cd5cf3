/* Paces each link by the clock, one frame at a time. */
#include "sw_node.h"

/* Up to this much lateness is made up for by the next frames; making up for more would queue them in a driver. */
#define CATCH_UP_MICROS 2000

static bool line_is_free(sw_link *link, sw_time now) {
    if (SW_SLOTTED) return link->open && link->chunk.count == 0;
    if (sw_before(link->free_at.micros, now - CATCH_UP_MICROS)) link->free_at = (sw_fine){now - CATCH_UP_MICROS, 0};
    return link->chunk.count == 0 && !sw_before(now, link->free_at.micros);
}

/* Never twice running, or a board that is always late would send nothing. */
static bool too_late(sw_link *link, sw_time now) {
    if (!SW_SLOTTED) return false;
    link->open = false;
    link->skipped = !link->skipped && now - sw.slot_start > SW_LATE_MICROS;
    if (link->skipped) link->count.late_slots++;
    return link->skipped;
}

static void send_data(sw_link *link) {
    link->started_at = SW_SLOTTED ? sw.slot_start : link->free_at.micros;
    sw_flow *flow = sw_dequeue(link);
    link->sending = flow;
    link->chunk.bytes = flow->pool.head + sizeof(sw_record);
    link->chunk.count = flow->first.length;
    link->count.sent++;
    if (SW_SLOTTED) return;
    sw_advance(&link->free_at, &link->spec->byte_time, (uint16_t)(flow->first.length + link->spec->overhead));
}

static void send_heartbeat(sw_link *link, sw_time now) {
    link->beat_at = SW_SLOTTED ? sw.slot_start : now;
    link->started_at = now;
    link->sending = NULL;
    link->chunk.bytes = link->heartbeat;
    link->chunk.count = sw_heartbeat_write(link, now);
    const uint16_t cost = (uint16_t)(link->chunk.count + link->spec->overhead);
    if (SW_SLOTTED) {
        link->taken_slots = (uint8_t)((cost - 1u) / (SW_FULL_FRAME + link->spec->overhead));
    } else {
        if (link->waiting == 0 || !link->up) link->free_at = (sw_fine){now, 0};
        sw_advance(&link->free_at, &link->spec->byte_time, cost);
    }
}

/* A heartbeat is slow to write and holds the time, so it gets a call of its own, after the other links' data. */
bool sw_transmit(sw_time now) {
    sw_link *beating = NULL;
    bool started = false;
    for (sw_link *link = sw.links; link != sw.links + SW_LINKS; link++) {
        if (!line_is_free(link, now)) continue;
        if (sw_heartbeat_wait(link, SW_SLOTTED ? sw.slot_start : now) == 0) {
            beating = link;
        } else if (!link->up || link->waiting == 0) {
            link->open = false;
            if (SW_SLOTTED && link->waiting == 0) link->served = NULL;
        } else if (!too_late(link, now)) {
            send_data(link);
            started = true;
        }
    }
    if (started || !beating) return started;
    if (!too_late(beating, now)) send_heartbeat(beating, now);
    return true;
}

/* For a link without slots. While it is sending, sw_sent() comes first. */
sw_time sw_transmit_deadline(const sw_link *link, sw_time now, sw_time latest) {
    if (link->chunk.count > 0) return latest;
    sw_time at = link->up && link->waiting > 0 ? now : now + sw_heartbeat_wait(link, now);
    if (sw_before(at, link->free_at.micros)) at = link->free_at.micros;
    return sw_before(at, latest) ? at : latest;
}

static uint16_t heartbeat_length(const sw_link *link) {
    return (uint16_t)(link->chunk.bytes + link->chunk.count - link->heartbeat);
}

/* When the peer will take the heartbeat to have started. A UART that is done far too early feeds a slower radio, and
   tells nothing. `overhead` is added beyond the UART. */
static sw_time seeming_start(const sw_link *link, sw_time end) {
    const uint32_t line_time = sw_line_time(link, (uint16_t)(heartbeat_length(link) - link->spec->overhead));
    return sw_before(end - line_time + line_time / 16, link->started_at) ? link->started_at : end - line_time;
}

bool sw_output(uint8_t index, sw_chunk *chunk) {
    if (index >= SW_LINKS || sw.links[index].chunk.count == 0) return false;
    *chunk = sw.links[index].chunk;
    return true;
}

sw_time sw_output_end(uint8_t index) {
    if (index >= SW_LINKS) return 0;
    const sw_link *link = &sw.links[index];
    return link->started_at + sw_line_time(link, link->sending ? link->sending->first.length : heartbeat_length(link));
}

void sw_sent(uint8_t index, size_t count, sw_time when) {
    if (index >= SW_LINKS) return;
    sw_link *link = &sw.links[index];
    if (count == 0 || count > link->chunk.count) return;
    link->chunk.bytes += count;
    link->chunk.count -= count;
    if (link->chunk.count > 0) return;
    if (link->sending) sw_discard_first(link->sending);
    else sw_heartbeat_sent(link, seeming_start(link, when));
}
