/*
 * The virtual time of the fluid GPS system (Parekh 1.5.1), in integers.
 *
 * A byte is `byte_work` units of work. Work w moves virtual time by w / (the sum of the weights that have fluid), and a
 * flow's tag by w / weight. Both divisions carry their rests, and the fluid is served exactly the work of the frames
 * that the link has sent. So tags cannot drift from virtual time however long the link is busy, and control frames and
 * outages stop both systems alike. `byte_work` is chosen to keep all live tags within 2^30 of virtual time.
 */
#include "sw_node.h"

static void serve_up_to(sw_link *link, uint32_t done) {
    if (done <= link->fluid.done) return;
    uint32_t work = done - link->fluid.done + link->fluid.rest;
    link->fluid.done = done;
    link->fluid.rest = 0;
    while (link->fluid.weight > 0) {
        const uint32_t step = work / link->fluid.weight;
        uint32_t gap = step + 1;
        sw_flow *emptied = NULL;
        for (sw_flow *flow = link->flows; flow != link->flows_end; flow++) {
            if (!flow->has_fluid || flow->finish - link->fluid.time >= gap) continue;
            gap = flow->finish - link->fluid.time;
            emptied = flow;
        }
        if (!emptied) {
            link->fluid.time += step;
            link->fluid.rest = (uint16_t)(work - step * link->fluid.weight);
            return;
        }
        link->fluid.time += gap;
        work -= gap * link->fluid.weight;
        link->fluid.weight = (uint16_t)(link->fluid.weight - emptied->spec->weight);
        emptied->has_fluid = false;
    }
}

/* The last frame that the link started is over. */
void sw_pgps_finish(sw_link *link) {
    if (link->fluid.done != link->fluid.work) serve_up_to(link, link->fluid.work);
}

void sw_pgps_start(sw_link *link, uint16_t cost) {
    sw_pgps_finish(link);
    link->fluid.work = link->spec->byte_work * cost;
    link->fluid.done = 0;
}

uint32_t sw_pgps_tag(sw_link *link, sw_flow *flow, uint16_t cost, sw_time when) {
    const sw_flow_spec *spec = flow->spec;
    if (SW_SLOTTED || !link->sending || !sw_before(when, link->free_at.micros)) {
        sw_pgps_finish(link);
    } else if (sw_before(link->started_at, when)) {
        const uint32_t done = (uint32_t)((uint64_t)(when - link->started_at) * link->spec->micro_work >> 16);
        serve_up_to(link, done < link->fluid.work ? done : link->fluid.work);
    }
    if (!flow->has_fluid) {
        flow->has_fluid = true;
        flow->finish = link->fluid.time;
        link->fluid.weight = (uint16_t)(link->fluid.weight + spec->weight);
    }
    flow->finish += spec->stride * cost;
    if (spec->stride_rest != 0) {
        const uint32_t rest = (uint32_t)spec->stride_rest * cost + flow->finish_rest;
        flow->finish += rest / spec->weight;
        flow->finish_rest = (uint16_t)(rest % spec->weight);
    }
    return flow->finish;
}
