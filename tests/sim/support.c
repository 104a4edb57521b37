#include "tests/sim/support.h"

#include <gsl/gsl_sort.h>
#include <stdlib.h>

#include "daemon/config.h"
#include "proto/memory.h"
#include "tests/check.h"

struct sim_plasma narrow_plasma(double temperature_K, double particles)
{
    struct sim_plasma plasma = sim_paper_plasma(temperature_K);
    plasma.radius_m *= sqrt(particles / sim_particle_count(&plasma));
    return plasma;
}

struct settings *settings_with(const char *assignments)
{
    struct settings *settings = config_new();
    struct error error;
    assert_true(settings_assign(settings, "sim.radius=0.1mm", &error));
    char *words = memory_copy_text(assignments), *rest;
    for (char *word = strtok_r(words, " ", &rest); word; word = strtok_r(NULL, " ", &rest))
        if (!settings_assign(settings, word, &error))
            fail_msg("%s", error.message);
    free(words);
    return settings;
}

struct sim_setup setup_with(const char *assignments)
{
    struct settings *settings = settings_with(assignments);
    struct sim_setup setup;
    struct error error;
    if (!sim_setup_read(settings, &setup, &error))
        fail_msg("%s", error.message);
    settings_free(settings);
    return setup;
}

struct cycle record_cycle(const char *assignments, size_t block_scans)
{
    const struct sim_setup setup = setup_with(assignments);
    struct sim_trap *trap = sim_trap_new(&setup);
    struct cycle cycle = {*sim_trap_acquisition(trap)};
    while (sim_trap_phase(trap) != SIM_FLYBACK) {
        const struct block *block = sim_trap_next(trap, block_scans);
        assert_in_range(block->scan_count, 1, block_scans);
        if (block->photon_count > 0) {
            const struct block inside =
                block_slice(block, &cycle.acquisition, block->first_scan, block_end_scan(block));
            assert_int_equal(inside.photon_count, block->photon_count);
        }
        assert_true(block_buffer_accepts(&cycle.data, block));
        block_buffer_append(&cycle.data, block);
    }
    sim_trap_free(trap);
    return cycle;
}

double ks_distance(double *a, double *b, size_t count)
{
    gsl_sort(a, 1, count);
    gsl_sort(b, 1, count);
    double most = 0;
    for (size_t i = 0, j = 0; i < count && j < count;) {
        if (a[i] <= b[j])
            i++;
        else
            j++;
        most = fmax(most, fabs((double)i - (double)j));
    }
    return most / sqrt(2.0 * count);
}
