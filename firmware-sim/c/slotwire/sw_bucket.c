/* Parekh's leaky bucket (1.7), kept as a time so that it needs no division. */
#include "sw_node.h"

/* What costs more than the burst waits for a full bucket and leaves a debt. */
sw_time sw_bucket_ready(const sw_bucket_spec *spec, const sw_fine *empty_at, uint16_t cost, sw_time now) {
    sw_fine covered = *empty_at;
    const sw_time full_at = empty_at->micros + spec->depth;
    sw_advance(&covered, &spec->byte_time, cost);
    const sw_time ready_at = sw_before(full_at, covered.micros) ? full_at : covered.micros;
    return sw_before(now, ready_at) ? ready_at : now;
}

void sw_bucket_take(const sw_bucket_spec *spec, sw_fine *empty_at, uint16_t cost, sw_time now) {
    if (sw_before(empty_at->micros, now - spec->depth)) *empty_at = (sw_fine){now - spec->depth, 0};
    sw_advance(empty_at, &spec->byte_time, cost);
}
