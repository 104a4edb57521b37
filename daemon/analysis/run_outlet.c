#include "daemon/analysis/run_outlet.h"

enum {
    MOST_HELD_BYTES = 64 << 20,
    BYTES_BETWEEN_CUTS = 64 << 10,
};

void run_outlet_begin(struct run_outlet *outlet, struct run_opening opening)
{
    outlet->is_open = true;
    outlet->given_scan = 0;
    outlet->sink.begin(outlet->sink.context, opening);
}

void run_outlet_end(struct run_outlet *outlet, enum run_ending ending)
{
    run_outlet_flush(outlet);
    outlet->is_open = false;
    outlet->sink.end(outlet->sink.context, ending);
}

void run_outlet_give(struct run_outlet *outlet, const struct block *block, uint64_t first_scan,
                     uint64_t end_scan)
{
    if (first_scan == end_scan)
        return;
    if (!outlet->block)
        outlet->owed_scan = first_scan;
    outlet->block = block;
    outlet->given_scan = end_scan;
}

void run_outlet_flush(struct run_outlet *outlet)
{
    if (!outlet->block)
        return;
    const struct block owed =
        block_slice(outlet->block, &outlet->acquisition, outlet->owed_scan, outlet->given_scan);
    outlet->sink.block(outlet->sink.context, &owed);
    outlet->block = NULL;
}

void run_outlet_hold(struct run_outlet *outlet, const struct block *block, uint64_t first_scan,
                     uint64_t end_scan)
{
    if (first_scan == end_scan)
        return;
    run_outlet_flush(outlet);
    const struct block slice = block_slice(block, &outlet->acquisition, first_scan, end_scan);
    block_queue_push(&outlet->held, &slice);
}

bool run_outlet_is_holding(const struct run_outlet *outlet)
{
    return outlet->held.count > 0;
}

uint64_t run_outlet_first_held(const struct run_outlet *outlet)
{
    return run_outlet_is_holding(outlet) ? outlet->held.buffers[0].block.first_scan : UINT64_MAX;
}

uint64_t run_outlet_past_extreme(const struct run_outlet *outlet, int code_sign)
{
    int64_t extreme = INT64_MIN;
    uint64_t scan = 0;
    for (size_t i = 0; i < outlet->held.count; i++) {
        const struct block *block = &outlet->held.buffers[i].block;
        for (size_t k = 0; k < block->scan_count; k++)
            if ((int64_t)code_sign * block->ramp_codes[k] >= extreme) {
                extreme = (int64_t)code_sign * block->ramp_codes[k];
                scan = block->first_scan + k + 1;
            }
    }
    return scan;
}

void run_outlet_release(struct run_outlet *outlet, uint64_t scan)
{
    while (run_outlet_first_held(outlet) < scan) {
        const struct block *oldest = &outlet->held.buffers[0].block;
        const uint64_t end_scan = scan < block_end_scan(oldest) ? scan : block_end_scan(oldest);
        const struct block part =
            block_slice(oldest, &outlet->acquisition, oldest->first_scan, end_scan);
        if (outlet->is_open) {
            outlet->sink.block(outlet->sink.context, &part);
            outlet->given_scan = end_scan;
        } else if (outlet->sink.outside) {
            outlet->sink.outside(outlet->sink.context, &part);
        }
        block_queue_trim_oldest(&outlet->held, &outlet->acquisition, end_scan);
    }
}

void run_outlet_allow_cut(struct run_outlet *outlet)
{
    block_queue_seal(&outlet->held, BYTES_BETWEEN_CUTS);
}

uint64_t run_outlet_next_cut(const struct run_outlet *outlet)
{
    return block_end_scan(&outlet->held.buffers[0].block);
}

void run_outlet_age(struct run_outlet *outlet, uint64_t scan)
{
    while (run_outlet_is_holding(outlet) && run_outlet_next_cut(outlet) <= scan)
        run_outlet_release(outlet, run_outlet_next_cut(outlet));
}

bool run_outlet_is_full(const struct run_outlet *outlet)
{
    return outlet->held.bytes > MOST_HELD_BYTES;
}

void run_outlet_free(struct run_outlet *outlet)
{
    block_queue_free(&outlet->held);
}
