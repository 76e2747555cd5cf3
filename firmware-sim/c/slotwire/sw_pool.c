/* Each flow has a pool of its own, so that no flow can crowd out another. */
#include "sw_node.h"

/* In slots a backlog is counted in frames, so all records are as long as the longest. */
static uint16_t span(uint16_t length) { return (uint16_t)(sizeof(sw_record) + (SW_SLOTTED ? SW_FULL_FRAME : length)); }

uint8_t *sw_pool_add(sw_pool *pool, uint16_t length) {
    const uint16_t needed = span(length);
    uint8_t *record = pool->tail;
    if ((uint16_t)((pool->wrap ? pool->head : pool->end) - record) < needed) {
        if (pool->wrap || (uint16_t)(pool->head - pool->start) < needed) return NULL;
        pool->wrap = record;
        record = pool->start;
    }
    pool->tail = record + needed;
    pool->count++;
    return record;
}

uint8_t *sw_pool_after(const sw_pool *pool, uint8_t *record, uint16_t length) {
    uint8_t *next = record + span(length);
    return next == pool->wrap ? pool->start : next;
}

void sw_pool_remove(sw_pool *pool, uint16_t length) {
    pool->head = --pool->count > 0 ? sw_pool_after(pool, pool->head, length) : pool->start;
    if (pool->head == pool->start) pool->wrap = NULL;
    if (pool->count == 0) pool->tail = pool->start;
}
