/* tpar simulate: writes simulated shots as files. */
#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <math.h>
#include <string.h>
#include <strings.h>
#include <time.h>

#include "daemon/command_line.h"
#include "daemon/sim_solver.h"
#include "proto/memory.h"
#include "tools/cli/simulate/fit_hint.h"

enum {
    MOST_SHOTS = 1000000,
    FEWEST_ESCAPES = 1000,
    PROGRESS_PAUSE_S = 2,
};

static const double FINEST_BIN_E_FOLDS = 1e-5;

static const struct {
    const char *name;
    enum detector_mode mode;
} formats[] = {
    [FORMAT_ESCAPES] = {"escapes", DETECTOR_TIMESTAMPS},
    [FORMAT_BINS] = {"bins", DETECTOR_TIMESTAMPS},
    [FORMAT_TIMES] = {"times", DETECTOR_TIMESTAMPS},
    [FORMAT_COUNTS] = {"counts", DETECTOR_COUNTS},
    [FORMAT_ANALOG] = {"analog", DETECTOR_ANALOG},
};

struct job {
    struct shot_request request;
    int64_t shot_count;
    const char *path, *ramp_path; /* Each may be NULL. */
};

static bool read_format(const struct arguments *arguments, struct shot_request *request,
                        struct error *error)
{
    const char *name = arguments_value(arguments, "format");
    for (size_t i = 0; i < COUNT_OF(formats); i++) {
        if (name ? strcasecmp(name, formats[i].name) != 0 : formats[i].mode != request->setup.mode)
            continue;
        request->format = i;
        request->setup.mode = formats[i].mode;
        return true;
    }
    return FAIL(error, "--format: \"%s\" is none of escapes, bins, times, counts and analog", name);
}

static bool read_extent(const struct arguments *arguments, struct shot_request *request,
                        struct error *error)
{
    const struct sim_landmarks landmarks = sim_setup_landmarks(&request->setup);
    const char *text = arguments_value(arguments, "escapes");
    int64_t count = fmax(FEWEST_ESCAPES, ceil(3 * sim_cylinder_count(&request->setup.plasma)));
    if (text && strcasecmp(text, "all") == 0)
        count = INT64_MAX;
    else if (!arguments_integer(arguments, "escapes", 1, INT64_MAX, &count, error))
        return false;
    request->escape_count = fmin(count, landmarks.particle_count);
    if (!text || count == INT64_MAX)
        request->overtime_s = sim_setup_latency_s(&request->setup);

    if (arguments_value(arguments, "bin-width") && request->format != FORMAT_BINS)
        return FAIL(error, "--bin-width goes with --format bins");
    request->bin_width_V = landmarks.e_fold_V / 10;
    return arguments_number(arguments, "bin-width", DIMENSION_VOLTAGE,
                            FINEST_BIN_E_FOLDS * landmarks.e_fold_V, 1e3, &request->bin_width_V,
                            error);
}

static bool check_monitor(const struct arguments *arguments, const struct shot_request *request,
                          struct error *error)
{
    static const char *const keys[] = {"sim.hum", "sim.filter", "sim.ramp_inl", "sim.ramp_dnl"};
    for (size_t i = 0; i < COUNT_OF(keys) && !shot_format_has_times(request->format); i++)
        if (settings_number(arguments->settings, keys[i]) > 0)
            return FAIL(error,
                        "%s: --format %s holds the true barrier, and has no monitor; "
                        "use --format times, counts or analog",
                        keys[i], formats[request->format].name);
    return true;
}

static bool read_job(const struct arguments *arguments, struct job *job, struct error *error)
{
    *job = (struct job){.shot_count = 1,
                        .path = arguments_value(arguments, "output"),
                        .ramp_path = arguments_value(arguments, "ramp")};
    /* Nobody watches a file being written, so the demo's ramp has no point here. */
    if (!settings_is_chosen(arguments->settings, "sim.ramp") &&
        !settings_set(arguments->settings, "sim.ramp", "linear", error))
        return false;
    if (!sim_setup_read(arguments->settings, &job->request.setup, error) ||
        !read_format(arguments, &job->request, error) ||
        !check_monitor(arguments, &job->request, error) ||
        !sim_setup_solve(arguments->settings, sim_solve, &job->request.setup, error) ||
        !read_extent(arguments, &job->request, error) ||
        !arguments_integer(arguments, "shots", 1, MOST_SHOTS, &job->shot_count, error))
        return false;

    if (job->shot_count > 1 && !job->path)
        return FAIL(error, "several shots need --output FILE, which is numbered for each");
    if ((job->request.format == FORMAT_TIMES) != (job->ramp_path != NULL))
        return FAIL(error, "--format times and --ramp FILE go together");
    if (job->path && job->ramp_path && strcmp(job->path, job->ramp_path) == 0)
        return FAIL(error, "--output and --ramp must be different files");
    return true;
}

/* shot.csv becomes shot-007.csv, with as many digits as the last shot needs. */
static bool number_path(const struct job *job, const char *pattern, int64_t shot,
                        char path[PATH_MAX], struct error *error)
{
    const char *name = basename(pattern), *dot = strrchr(name, '.');
    const char *extension = dot && dot != name ? dot : name + strlen(name);
    const int digits = snprintf(NULL, 0, "%" PRId64, job->shot_count);
    const int length = job->shot_count == 1 ? snprintf(path, PATH_MAX, "%s", pattern)
                                            : snprintf(path, PATH_MAX, "%.*s-%0*" PRId64 "%s",
                                                       (int)(extension - pattern), pattern, digits,
                                                       shot + 1, extension);
    return length < PATH_MAX || FAIL(error, "the path of a file is too long");
}

static bool save(struct shot_writer *writer, void (*write)(struct shot_writer *, uint64_t, FILE *),
                 int64_t shot, const char *path, struct error *error)
{
    FILE *file = fopen(path, "w");
    if (!file)
        return FAIL(error, "%s: %s", path, strerror(errno));
    write(writer, shot, file);
    const bool failed = ferror(file);
    return (fclose(file) == 0 && !failed) || FAIL(error, "%s: %s", path, strerror(errno));
}

static bool write_shots(const struct job *job, struct shot_writer *writer, struct error *error)
{
    const struct sim_setup *setup = &job->request.setup;
    const bool ramps_differ = job->ramp_path && job->shot_count > 1 &&
                              (setup->hum_V > 0 || sim_setup_is_nonlinear(setup));
    if (job->ramp_path && !ramps_differ &&
        !save(writer, shot_writer_write_ramp, 0, job->ramp_path, error))
        return false;
    if (!job->path) {
        shot_writer_write(writer, 0, stdout);
        return true;
    }
    time_t reported = time(NULL);
    for (int64_t shot = 0; shot < job->shot_count; shot++) {
        char path[PATH_MAX];
        if (!number_path(job, job->path, shot, path, error) ||
            !save(writer, shot_writer_write, shot, path, error))
            return false;
        if (ramps_differ && (!number_path(job, job->ramp_path, shot, path, error) ||
                             !save(writer, shot_writer_write_ramp, shot, path, error)))
            return false;
        if (time(NULL) - reported >= PROGRESS_PAUSE_S) {
            reported = time(NULL);
            fprintf(stderr, "tpar simulate: %" PRId64 " of %" PRId64 " shots\n", shot + 1,
                    job->shot_count);
        }
    }
    return true;
}

static enum exit_code run(const struct arguments *arguments)
{
    struct job job;
    struct error error;
    if (!read_job(arguments, &job, &error))
        return arguments_fail(arguments, EXIT_USAGE, &error);
    struct shot_writer *writer = shot_writer_new(&job.request);
    const bool written = write_shots(&job, writer, &error);
    shot_writer_free(writer);
    if (written)
        fit_hint_print(&job.request, stderr);
    return written ? EXIT_DONE : arguments_fail(arguments, EXIT_FAILED, &error);
}

static const struct flag flags[] = {
    {"temperature", "T", "true temperature (26.6K)", "sim.temperature"},
    {"length", "L", "length of the plasma (1cm)", "sim.length"},
    {"plasma-radius", "R", "radius of the plasma (1mm)", "sim.radius"},
    {"density", "n", "density of the plasma (1e8/cm3)", "sim.density"},
    {"wall-radius", "R", "inner radius of the electrodes (20mm)", "sim.wall_radius"},
    {"trap", NULL, "a real trap: the standard one, but for what is given", "sim.trap"},
    {"electrodes", "TEXT", "of a real trap, as for tpar fit", "sim.electrodes"},
    {"particles", "N", "number of particles in a real trap", "sim.particles"},
    {"rms-radius", "R", "rms radius of the plasma in a real trap", "sim.rms_radius"},
    {"species", "NAME", "electron, positron, antiproton or proton", "sim.species"},
    {"efficiency", "E", "share of escapes that give a count (1)", "sim.efficiency"},
    {"dead-time", "T", "the detector's dead time (0)", "sim.dead_time"},
    {"dark-rate", "RATE", "background counts per second (0)", "sim.dark_rate"},
    {"ramp-speed", "SPEED", "how fast the barrier falls (10V/s)", "sim.ramp_speed"},
    {"polarity", "SIGN", "sign of the barrier (positive)", "sim.polarity"},
    {"seed", "N", "the same seed gives the same shots (1)", "sim.seed"},
    {"shots", "N", "number of shots, each in a numbered file (1)"},
    {"escapes", "N|all", "end after this many (3 Debye cylinders, at least 1000)"},
    {"format", "KIND", "escapes, bins, times, counts or analog (escapes)"},
    {"bin-width", "V", "for bins (a tenth of an e-fold of the first escapes)"},
    {"ramp", "FILE", "for times: where to write the ramp, shared unless it hums or is nonlinear"},
    {"output", "FILE", "where to write (standard output)"},
    {NULL},
};

const struct command simulate_command = {
    .name = "tpar simulate",
    .summary = "Write simulated shots as files that tpar fit reads.",
    .details = "Every sim.* setting applies, as in --set sim.ramp=curved or --set sim.burst=0.1.\n"
               "Without --trap or --electrodes the plasma has no end effects, so fit the files\n"
               "with --ideal. A real trap sets the length and density itself.",
    .example = "tpar simulate --temperature 2.66K --shots 10 --output shot.csv",
    .flags = flags,
    .takes_settings = true,
    .run = run,
};
