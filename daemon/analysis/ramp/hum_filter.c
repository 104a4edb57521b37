#include "daemon/analysis/ramp/hum_filter.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "proto/memory.h"

/* Eight cells to a period of the highest tone, and two periods of the mains to a segment. */
static const double CELL_s = 1 / (8 * HUM_HIGHEST_HZ), SEGMENT_s = 0.04;

enum {
    FEWEST_SEGMENT_CELLS = 16,
    MOST_SURVEY_SCANS = 1 << 22,
};

struct hum_filter {
    struct hum hum;
    struct hum_cells cells; /* The whole segments in `means`; none are gathered if they are void. */
    double means[HUM_MOST_SEGMENTS * HUM_LONGEST_SEGMENT];
    size_t mean_count, code_count, segments_since_search;
    int64_t code_sum;
    uint64_t gathered_scan; /* The one after the last in a cell. */

    double complex phasors[HUM_MOST_TONES], turns[HUM_MOST_TONES];
    uint64_t phasor_scan; /* UINT64_MAX if the hum has changed. */
    double *cleaned;
    int32_t *rounded;
    size_t cleaned_capacity, rounded_capacity;
};

struct hum_filter *hum_filter_new(double scan_period_s)
{
    const double cell_scans = fmax(1, round(CELL_s / scan_period_s));
    const double segment_cells = round(SEGMENT_s / (cell_scans * scan_period_s));
    struct hum_filter *filter = memory_new(1, sizeof *filter);
    if (segment_cells >= FEWEST_SEGMENT_CELLS &&
        HUM_MOST_SEGMENTS * segment_cells * cell_scans <= MOST_SURVEY_SCANS)
        filter->cells = (struct hum_cells){.means = filter->means,
                                           .segment_cells = (size_t)segment_cells,
                                           .cell_scans = (size_t)cell_scans,
                                           .scan_period_s = scan_period_s};
    return filter;
}

void hum_filter_free(struct hum_filter *filter)
{
    if (!filter)
        return;
    free(filter->cleaned);
    free(filter->rounded);
    free(filter);
}

size_t hum_filter_survey_scans(const struct hum_filter *filter)
{
    return HUM_MOST_SEGMENTS * filter->cells.segment_cells * filter->cells.cell_scans;
}

/* Takes codes up to the end of a cell at most, and returns how many. */
static size_t gather(struct hum_filter *filter, uint64_t first_scan, const int32_t *codes,
                     size_t count)
{
    struct hum_cells *cells = &filter->cells;
    if (first_scan != filter->gathered_scan) {
        filter->mean_count = filter->code_count = filter->segments_since_search = 0;
        filter->code_sum = 0;
        cells->first_scan = (double)first_scan;
    }
    const size_t room = cells->cell_scans - filter->code_count, taken = count < room ? count : room;
    int64_t sum = filter->code_sum;
    for (size_t i = 0; i < taken; i++)
        sum += codes[i];
    if (taken == room)
        filter->means[filter->mean_count++] = (double)sum / (double)cells->cell_scans;
    filter->code_sum = taken == room ? 0 : sum;
    filter->code_count = taken == room ? 0 : filter->code_count + taken;
    filter->gathered_scan = first_scan + taken;
    cells->segment_count = filter->mean_count / cells->segment_cells;
    return taken;
}

/* The search costs more, so it is made only on cells that it has not seen. */
static void refit(struct hum_filter *filter, bool must_search)
{
    struct hum_cells *cells = &filter->cells;
    hum_follow(&filter->hum, cells);
    if (must_search || ++filter->segments_since_search == HUM_MOST_SEGMENTS) {
        hum_search(&filter->hum, cells);
        filter->segments_since_search = 0;
    }
    filter->phasor_scan = UINT64_MAX;
    if (cells->segment_count < HUM_MOST_SEGMENTS)
        return;
    filter->mean_count -= cells->segment_cells;
    cells->segment_count--;
    cells->first_scan += (double)(cells->segment_cells * cells->cell_scans);
    memmove(filter->means, filter->means + cells->segment_cells,
            filter->mean_count * sizeof(double));
}

void hum_filter_survey(struct hum_filter *filter, uint64_t first_scan, const int32_t *codes,
                       size_t count)
{
    for (size_t done = 0; done < count;)
        done += gather(filter, first_scan + done, codes + done, count - done);
}

void hum_filter_end_survey(struct hum_filter *filter)
{
    if (filter->cells.segment_count >= 2)
        refit(filter, true);
}

static void subtract(struct hum_filter *filter, uint64_t first_scan, double *codes, size_t count)
{
    const struct hum *hum = &filter->hum;
    for (size_t k = 0; first_scan != filter->phasor_scan && k < hum->tone_count; k++) {
        const double radians = hum->tones[k].radians_per_scan;
        filter->turns[k] = cexp(I * radians);
        filter->phasors[k] =
            hum->tones[k].amplitude * cexp(I * radians * ((double)first_scan - hum->origin_scan));
    }
    filter->phasor_scan = first_scan + count;
    for (size_t i = 0; hum->tone_count > 0 && i < count; i++) {
        double code = codes[i];
        for (size_t k = 0; k < hum->tone_count; k++) {
            code -= creal(filter->phasors[k]);
            filter->phasors[k] *= filter->turns[k];
        }
        codes[i] = code;
    }
}

const double *hum_filter_clean_finely(struct hum_filter *filter, uint64_t first_scan,
                                      const int32_t *codes, size_t count)
{
    filter->cleaned =
        memory_reserve(filter->cleaned, &filter->cleaned_capacity, count, sizeof(double));
    for (size_t i = 0; i < count; i++)
        filter->cleaned[i] = codes[i];
    if (hum_filter_survey_scans(filter) == 0)
        return filter->cleaned;
    for (size_t done = 0, taken; done < count; done += taken) {
        const uint64_t scan = first_scan + done;
        if (scan < filter->gathered_scan)
            taken = (size_t)fmin((double)(count - done), (double)(filter->gathered_scan - scan));
        else
            taken = gather(filter, scan, codes + done, count - done);
        subtract(filter, scan, filter->cleaned + done, taken);
        if (filter->cells.segment_count == HUM_MOST_SEGMENTS)
            refit(filter, false);
    }
    return filter->cleaned;
}

const int32_t *hum_filter_clean(struct hum_filter *filter, uint64_t first_scan,
                                const int32_t *codes, size_t count)
{
    const double *cleaned = hum_filter_clean_finely(filter, first_scan, codes, count);
    filter->rounded =
        memory_reserve(filter->rounded, &filter->rounded_capacity, count, sizeof(int32_t));
    for (size_t i = 0; i < count; i++) {
        const double code = cleaned[i] < INT32_MIN   ? INT32_MIN
                            : cleaned[i] > INT32_MAX ? INT32_MAX
                                                     : cleaned[i];
        filter->rounded[i] = code == codes[i] ? codes[i] : (int32_t)lrint(code);
    }
    return filter->rounded;
}

const struct hum *hum_filter_hum(const struct hum_filter *filter)
{
    return &filter->hum;
}
