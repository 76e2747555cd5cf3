/* Heartbeats, and the state of a link that follows from them. The rules are those of Slotwire's docs/protocol.md. */
#include <string.h>

#include "sw_node.h"

/* How fast the expected lag of a heartbeat may rise. It falls at once, since a stamp must not be late. */
#define LAG_RISE_MICROS 8
#define ALL_BUT_ARQ (SW_BIT(SW_HEARTBEAT_ARQ) - SW_BIT(SW_HEARTBEAT_VERSION))

static void update(sw_link *link) {
    const bool up = link->hearing && link->known && link->answered;
    if (up == link->up) return;
    link->up = up;
    sw_notify(up ? SW_EVENT_UP : SW_EVENT_DOWN, link->index, 0);
}

void sw_lose_peer(sw_link *link, sw_state why) {
    link->refusal = (uint8_t)why;
    link->hearing = link->known = link->answered = false;
    update(link);
}

sw_state sw_link_state(uint8_t index) {
    if (index >= SW_LINKS) return SW_STATE_SILENT;
    const sw_link *link = &sw.links[index];
    return link->up ? SW_STATE_UP : link->hearing ? SW_STATE_ONE_WAY : (sw_state)link->refusal;
}

static sw_state judge(const sw_link *link, const uint32_t *field, uint16_t session) {
    if (field[SW_HEARTBEAT_VERSION] != SW_VERSION) return SW_STATE_VERSION_MISMATCH;
    if (field[SW_HEARTBEAT_DIGEST] != SW_DIGEST) return SW_STATE_SCENARIO_MISMATCH;
    if (field[SW_HEARTBEAT_NODE] == SW_NODE && session == sw.session) return SW_STATE_ECHO;
    return field[SW_HEARTBEAT_NODE] == link->spec->peer && session != 0 ? SW_STATE_UP : SW_STATE_WRONG_PEER;
}

static uint32_t capped(const sw_heartbeat *heartbeat, uint8_t field) {
    const bool known = (heartbeat->present & SW_BIT(field)) && heartbeat->field[field] < SW_UNSYNCHRONISED;
    return known ? heartbeat->field[field] : SW_UNSYNCHRONISED;
}

void sw_heartbeat_accept(sw_link *link, sw_heartbeat *heartbeat, sw_time arrival) {
    uint32_t *field = heartbeat->field;
    const uint16_t session = (uint16_t)(field[SW_HEARTBEAT_SESSIONS] >> 16);
    const uint16_t heard = (uint16_t)field[SW_HEARTBEAT_SESSIONS];
    const bool from_parent = link->index == SW_PARENT;
    const sw_state verdict = judge(link, field, session);
    if (verdict != SW_STATE_UP) {
        sw_lose_peer(link, verdict);
        return;
    }
    if (session != link->peer_session || (heard == 0 && link->was_heard)) {
        if (link->peer_session != 0) link->count.restarts++;
        link->answered = false;
        if (from_parent) sw_estimator_forget(&sw.parent);
    }
    link->peer_session = session;
    link->was_heard = heard != 0;
    link->hearing = true;
    link->known = heard == sw.session && (heartbeat->present & SW_BIT(SW_HEARTBEAT_ECHO));
    link->peer_clock = field[SW_HEARTBEAT_CLOCK];
    link->peer_arrival = arrival;
    link->peer_worst = capped(heartbeat, SW_HEARTBEAT_WORST);
    if (from_parent) {
        if (field[SW_HEARTBEAT_ECHO] == link->stamp) field[SW_HEARTBEAT_ECHO] = link->true_stamp;
        field[SW_HEARTBEAT_UNCERTAINTY] = capped(heartbeat, SW_HEARTBEAT_UNCERTAINTY);
        if (link->known) sw_estimator_take(&sw.parent, field, arrival);
        sw_sync_accept(&sw.sync, field, arrival);
    }
    update(link);
}

/* How long until a heartbeat is due. */
uint32_t sw_heartbeat_wait(const sw_link *link, sw_time now) {
    const uint32_t period = link->up ? link->spec->heartbeat : link->spec->probe;
    const uint32_t since = now - link->beat_at;
    return since >= period || (link->hearing && !link->answered) ? 0 : period - since;
}

static uint32_t worst_beside(const sw_link *receiver, uint32_t worst) {
    for (const sw_link *link = sw.links; link != sw.links + SW_LINKS; link++) {
        if (link == receiver || !link->spec->in_tree || !link->hearing) continue;
        if (link->peer_worst > worst) worst = link->peer_worst;
    }
    return worst;
}

uint16_t sw_heartbeat_write(sw_link *link, sw_time now) {
    sw_heartbeat heartbeat;
    uint32_t *field = heartbeat.field;
    const sw_time clock = now + link->stamp_lag;
    const uint32_t held = clock - link->peer_arrival;
    memset(&heartbeat, 0, sizeof heartbeat);
    heartbeat.present = ALL_BUT_ARQ;
    if (!link->hearing) heartbeat.present &= (uint16_t) ~(SW_BIT(SW_HEARTBEAT_ECHO) | SW_BIT(SW_HEARTBEAT_HELD));
    field[SW_HEARTBEAT_VERSION] = SW_VERSION;
    field[SW_HEARTBEAT_NODE] = SW_NODE;
    field[SW_HEARTBEAT_DIGEST] = SW_DIGEST;
    field[SW_HEARTBEAT_SESSIONS] = (uint32_t)sw.session << 16 | link->peer_session;
    field[SW_HEARTBEAT_CLOCK] = clock;
    field[SW_HEARTBEAT_ECHO] = link->peer_clock;
    field[SW_HEARTBEAT_HELD] = held < SW_LONGEST_HELD ? held : SW_LONGEST_HELD;
    field[SW_HEARTBEAT_TIME] = sw_network_time(clock);
    field[SW_HEARTBEAT_SKEW] = sw_before(sw.sync.skew, 0) ? ~(sw.sync.skew << 1) : sw.sync.skew << 1;
    field[SW_HEARTBEAT_UNCERTAINTY] = sw_uncertainty(clock);
    field[SW_HEARTBEAT_WORST] = worst_beside(link, field[SW_HEARTBEAT_UNCERTAINTY]);
    if (SW_SLOTTED) {
        /* `slot_start` may be from before the last alignment; `boundary` never is. */
        uint32_t late = clock - (sw.boundary.micros - sw.slot.micros);
        if (sw_before(late, 0)) late += sw.slot.micros;
        field[SW_HEARTBEAT_LATE] = late < SW_UNSYNCHRONISED ? late : SW_UNSYNCHRONISED;
    }
    link->stamp = link->true_stamp = clock;
    link->answered = link->hearing;
    const uint16_t length = sw_encode_heartbeat(&heartbeat, link->heartbeat);
    update(link);
    return length;
}

/* Writing a heartbeat takes time, and a UART is a little off its baud rate. So the node learns how much later than
   the call of sw_poll() its heartbeats seem to start, and stamps the next ones accordingly. */
void sw_heartbeat_sent(sw_link *link, sw_time seeming_start) {
    const bool much_later = link->lag_known && sw_before(link->stamp + LAG_RISE_MICROS, seeming_start);
    link->stamp_lag += much_later ? LAG_RISE_MICROS : seeming_start - link->stamp;
    link->lag_known = true;
    link->true_stamp = seeming_start;
}
