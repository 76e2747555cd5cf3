/* Network time, from two-way timestamps with the parent. Rates are fractions times 2^24. */
#include <string.h>

#include "sw_node.h"

/* How far apart two clocks' rates may be until that has been measured. It affects only the stated uncertainty. */
#ifndef SW_CLOCK_PPM
#define SW_CLOCK_PPM 200
#endif

#define UNKNOWN_RATE_ERROR (SW_CLOCK_PPM * 17L)
#define WANDER_A_SECOND 2
#define MOST_RATE 0xfffffL
/* Timer ticks and the latency of interrupts. */
#define STAMP_ERROR 16
#define SHORTEST_BASELINE (2 * SW_SECOND)
#define LONG_BASELINE (32 * SW_SECOND)
#define OLD (1UL << 29)

/* The parent's clock is `offset` ahead at `at`, give or take `error`. */
typedef struct {
    sw_time at;
    uint32_t offset, error;
} sample;

static struct {
    /* `base` and `next_base` take turns as the far end of the line that gives the rate. */
    sample best, base, next_base;
    bool sampled;
    int32_t rate, rate_error;
    uint32_t parent_uncertainty;
    /* Network time is `time` at `at`, and runs faster by `skew`. */
    sw_time at, time;
    int32_t skew;
} sync;

static uint32_t magnitude(uint32_t difference) { return sw_before(difference, 0) ? 0 - difference : difference; }

static int32_t limited(int32_t rate) { return rate > MOST_RATE ? MOST_RATE : rate < -MOST_RATE ? -MOST_RATE : rate; }

/* A difference of times, which may be negative, times a rate. */
static uint32_t scaled(uint32_t span, int32_t rate) {
    const uint32_t product = (uint32_t)((uint64_t)magnitude(span) * magnitude((uint32_t)rate) >> 24);
    return sw_before(span, 0) != (rate < 0) ? 0 - product : product;
}

/* `part` / `whole` as a rate, by long division, since 64-bit division is large and slow on small chips. */
static int32_t rate_of(uint32_t part, uint32_t whole) {
    uint32_t rest = magnitude(part);
    int32_t rate = 0;
    if (rest >= whole) rest = whole - 1;
    for (uint8_t bit = 0; bit < 24; bit++) {
        rest <<= 1;
        rate <<= 1;
        if (rest < whole) continue;
        rest -= whole;
        rate++;
    }
    return sw_before(part, 0) ? -rate : rate;
}

static sample estimate(sw_time at) {
    const uint32_t age = at - sync.best.at;
    const uint32_t error = sync.best.error + scaled(magnitude(age), sync.rate_error);
    return (sample){at, sync.best.offset + scaled(age, sync.rate), error < OLD ? error : OLD};
}

static void set_time(sw_time at, sw_time time) {
    sync.at = at;
    sync.time = time;
}

void sw_sync_init(sw_time now) {
    memset(&sync, 0, sizeof sync);
    sync.at = sync.time = now;
    sw_sync_forget();
}

void sw_sync_forget(void) {
    sync.sampled = false;
    sync.rate_error = UNKNOWN_RATE_ERROR;
}

static void measure_rate(const sample *fresh) {
    const uint32_t baseline = fresh->at - sync.base.at;
    if (baseline < SHORTEST_BASELINE && fresh->error > sync.base.error / 4) return;
    const int32_t rate = rate_of(fresh->offset - sync.base.offset, baseline);
    if (baseline > 2 * OLD || rate != limited(rate) || fresh->error <= sync.base.error / 4) {
        sync.base = sync.next_base = *fresh;
        return;
    }
    const int32_t error = limited(rate_of(fresh->error + sync.base.error, baseline));
    if (error <= sync.rate_error || magnitude((uint32_t)(rate - sync.rate)) > (uint32_t)(error + sync.rate_error)) {
        sync.rate = rate;
        sync.rate_error = error;
    }
    if (fresh->at - sync.next_base.at < LONG_BASELINE) return;
    sync.base = sync.next_base;
    sync.next_base = *fresh;
}

/* Halfway through an exchange, the offset does not depend on the rate. */
static void take_exchange(const uint32_t *field, sw_time arrival) {
    const uint32_t span = arrival - field[SW_HEARTBEAT_ECHO];
    const uint32_t held = field[SW_HEARTBEAT_HELD];
    if (span >= OLD / 2 || held >= OLD / 2 - 1) return;
    const uint32_t round_trip = span + scaled(span, sync.rate) - held;
    const sw_time middle = arrival - span / 2;
    const sample fresh = {middle, field[SW_HEARTBEAT_CLOCK] - held / 2 - middle,
                          (magnitude(round_trip) + scaled(span, sync.rate_error)) / 2 + STAMP_ERROR};
    if (!sync.sampled) {
        sync.best = sync.base = sync.next_base = fresh;
        sync.sampled = true;
        return;
    }
    const sample expected = estimate(middle);
    const bool contradicts = magnitude(fresh.offset - expected.offset) > fresh.error + expected.error;
    if (fresh.error > expected.error + STAMP_ERROR && !contradicts) return;
    sync.best = fresh;
    measure_rate(&fresh);
}

static void align_slots(sw_time boundary) {
    /* A slot is shorter by the skew, less its square. */
    const int32_t shrink = sync.skew - (int32_t)scaled((uint32_t)sync.skew, sync.skew);
    const uint32_t in_256ths = (SW_SLOT_MICROS << 8) + (SW_SLOT_FRACTION >> 8);
    const uint32_t length = in_256ths - scaled(in_256ths, shrink);
    const sw_fine slot = {length >> 8, (uint16_t)((length & 0xff) << 8 | (SW_SLOT_FRACTION & 0xff))};
    sw_slots_align(boundary, &slot);
}

/* Takes the fields of a heartbeat from the parent; `exchange` if its `echo` answers this node. */
void sw_sync_accept(const uint32_t *field, bool exchange, sw_time arrival) {
    if (exchange) take_exchange(field, arrival);
    if (!sync.sampled) return;
    const uint32_t since_clock = arrival + estimate(arrival).offset - field[SW_HEARTBEAT_CLOCK];
    const uint32_t zigzag = field[SW_HEARTBEAT_SKEW];
    if (magnitude(since_clock) > SW_SECOND || zigzag > 2 * MOST_RATE) return;
    const int32_t parent_skew = zigzag & 1 ? -(int32_t)(zigzag / 2) - 1 : (int32_t)(zigzag / 2);
    sync.parent_uncertainty = field[SW_HEARTBEAT_UNCERTAINTY];
    sync.skew = limited(parent_skew + sync.rate);
    set_time(arrival - since_clock, field[SW_HEARTBEAT_TIME]);
    if (SW_SLOTTED && field[SW_HEARTBEAT_LATE] < SW_UNSYNCHRONISED) align_slots(sync.at - field[SW_HEARTBEAT_LATE]);
}

/* Holdover. */
void sw_sync_upkeep(sw_time now) {
    if (sync.rate_error < UNKNOWN_RATE_ERROR) sync.rate_error += WANDER_A_SECOND;
    if (magnitude(now - sync.at) > OLD) set_time(now, sw_network_time(now));
    if (sync.sampled && magnitude(now - sync.best.at) > OLD) sync.best = sync.base = sync.next_base = estimate(now);
}

int32_t sw_sync_skew(void) { return sync.skew; }

sw_time sw_network_time(sw_time now) {
    const uint32_t since = now - sync.at;
    return sync.time + since + scaled(since, sync.skew);
}

uint32_t sw_uncertainty(sw_time now) {
    if (SW_PARENT == SW_NONE) return 0;
    if (!sync.sampled) return SW_UNSYNCHRONISED;
    const uint32_t total = sync.parent_uncertainty + estimate(now).error;
    return total < SW_UNSYNCHRONISED ? total : SW_UNSYNCHRONISED;
}
