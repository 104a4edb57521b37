#include "daemon/analysis/voltage_rows.h"

#include <stdlib.h>

#include "daemon/analysis/options.h"
#include "proto/memory.h"

struct voltage_rows {
    const struct barrier *barrier;
    enum tpar_polarity polarity;
    bool lacks_speed;

    double *barrier_V, *counts; /* A list has no counts. */
    size_t count, barrier_capacity, counts_capacity;
    size_t outside_count;
};

struct voltage_rows *voltage_rows_new(const struct settings *settings,
                                      const struct barrier *barrier)
{
    const bool needs_times = settings_number(settings, "detector.dead_time") > 0 ||
                             settings_number(settings, "detector.dark_rate") > 0;
    struct voltage_rows *rows = memory_new(1, sizeof *rows);
    *rows = (struct voltage_rows){barrier, options_polarity(settings),
                                  needs_times && !settings_text(settings, "ramp.speed")};
    return rows;
}

void voltage_rows_free(struct voltage_rows *rows)
{
    if (!rows)
        return;
    free(rows->barrier_V);
    free(rows->counts);
    free(rows);
}

void voltage_rows_add(struct voltage_rows *rows, const struct block *block)
{
    const size_t total = rows->count + block->scan_count;
    rows->barrier_V =
        memory_reserve(rows->barrier_V, &rows->barrier_capacity, total, sizeof(double));
    if (block->detector_codes)
        rows->counts = memory_reserve(rows->counts, &rows->counts_capacity, total, sizeof(double));
    for (size_t i = 0; i < block->scan_count; i++, rows->count++) {
        const double given_V = block->voltages_V[i];
        rows->outside_count += !barrier_table_covers(rows->barrier, given_V, given_V);
        rows->barrier_V[rows->count] = barrier_at_monitor(rows->barrier, given_V);
        if (block->detector_codes)
            rows->counts[rows->count] = block->detector_codes[i];
    }
}

size_t voltage_rows_outside_table(const struct voltage_rows *rows)
{
    return rows->outside_count;
}

struct tpar_record *voltage_rows_record(const struct voltage_rows *rows, struct error *error)
{
    const char *why;
    struct tpar_record *record = NULL;
    if (rows->lacks_speed)
        why = "it holds no times, so a dead time or dark rate needs --ramp-speed";
    else if (barrier_programmed_duration_s(rows->barrier) > 0)
        why = "it holds no times, so barrier.source cannot be programmed";
    else if (rows->counts)
        record =
            tpar_record_from_bins(rows->barrier_V, rows->counts, rows->count, rows->polarity, &why);
    else
        record = tpar_record_from_voltages(rows->barrier_V, rows->count, rows->polarity, &why);
    if (!record)
        error_set(error, "%s", why);
    return record;
}
