/* A lab's sequence of barrier moves, played through the run finder and the analysis. */
#pragma once

#include "daemon/analysis/run_finder.h"
#include "tests/analysis/trial.h"

enum {
    MOST_LEGS = 12,
    MOST_FOUND_RUNS = 128,
};

/* A straight move from where the last ended. */
struct leg {
    double duration_s, to_V;
    double onset_share; /* If not 0, a fresh plasma begins to leave this far along. */
    double stray_counts;
};

struct sequence {
    const char *settings;       /* As for trial_new. Those of sim describe plasma and detector. */
    struct leg legs[MOST_LEGS]; /* One cycle, which starts where it ends. */
    size_t cycles;
    double hum_V, hum_Hz, harmonic_share; /* That of each of the second and third. */
    bool is_mirrored, is_hum_real, is_monitor_dead;
    size_t block_scans;  /* 1000 if left out. */
    uint64_t lost_scan;  /* If not 0, a gap begins here, */
    uint64_t lost_scans; /* and is this long. */
};

struct found_run {
    struct run_opening opening;
    enum run_ending ending;
    uint64_t first_scan, end_scan;
    json_t *result;
};

struct found {
    struct found_run runs[MOST_FOUND_RUNS];
    size_t count;
    double true_K;
    uint64_t counts_outside;
    uint64_t longest_held_scans; /* Between a scan's coming in and its going on. */
};

/* Fails unless every scan comes out once, and in order. */
struct found sequence_play(const struct sequence *sequence);
void found_free(struct found *found);
