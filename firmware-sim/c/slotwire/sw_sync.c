/* Network time: the parent's latest word on it, carried on by this node's clock. */
#include "sw_node.h"

#define MOST_SKEW 0xfffffUL

uint32_t sw_magnitude(uint32_t difference) { return sw_before(difference, 0) ? 0 - difference : difference; }

uint32_t sw_scaled(uint32_t span, uint32_t rate) {
    const bool negative = sw_before(span ^ rate, 0);
    const uint32_t product = (uint32_t)((uint64_t)sw_magnitude(span) * sw_magnitude(rate) >> 24);
    return negative ? 0 - product : product;
}

static void align_slots(sw_time boundary, uint32_t skew) {
    /* By this node's clock a slot is shorter by the skew, less its square. */
    const uint32_t in_256ths = (SW_SLOT_MICROS << 8) + (SW_SLOT_FRACTION >> 8);
    const uint32_t length = in_256ths - sw_scaled(in_256ths, skew - sw_scaled(skew, skew));
    sw.slot = (sw_fine){length >> 8, (uint16_t)((length & 0xff) << 8 | (SW_SLOT_FRACTION & 0xff))};
    sw_slots_align(boundary);
}

/* Takes the fields of a heartbeat from the parent. */
void sw_sync_accept(sw_sync *sync, const uint32_t *field, sw_time arrival) {
    const sw_time at = field[SW_HEARTBEAT_CLOCK] - sw_estimator_offset(&sw.parent, arrival);
    const uint32_t zigzag = field[SW_HEARTBEAT_SKEW];
    const uint32_t skew = (zigzag & 1 ? ~(zigzag >> 1) : zigzag >> 1) + sw.parent.rate;
    if (!sw.parent.sampled || sw_magnitude(arrival - at) > SW_SECOND || sw_magnitude(skew) > MOST_SKEW) return;
    sync->at = at;
    sync->time = field[SW_HEARTBEAT_TIME];
    sync->skew = skew;
    sync->parent_uncertainty = field[SW_HEARTBEAT_UNCERTAINTY];
    if (SW_SLOTTED && field[SW_HEARTBEAT_LATE] < SW_UNSYNCHRONISED) align_slots(at - field[SW_HEARTBEAT_LATE], skew);
}

void sw_sync_upkeep(sw_sync *sync, sw_time now) {
    if (sw_magnitude(now - sync->at) < SW_OLD) return;
    sync->time = sw_network_time(now);
    sync->at = now;
}

sw_time sw_network_time(sw_time now) {
    const uint32_t since = now - sw.sync.at;
    return sw.sync.time + since + sw_scaled(since, sw.sync.skew);
}

uint32_t sw_uncertainty(sw_time now) {
    if (SW_PARENT == SW_NONE) return 0;
    const uint32_t total = sw.sync.parent_uncertainty + sw_estimator_error(&sw.parent, now);
    return sw.parent.sampled && total < SW_UNSYNCHRONISED ? total : SW_UNSYNCHRONISED;
}
