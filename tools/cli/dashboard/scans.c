#include "tools/cli/dashboard/scans.h"

#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>
#include <uv.h>

#include "proto/clock.h"
#include "proto/memory.h"
#include "tools/cli/dashboard/listing.h"

enum {
    MOST_SCANS = 8,
    NICENESS = 10,
};

/* A scan rests between turns, and the longer the more runs it has to list. */
static const double LEAST_REST_s = 1, REST_PER_LISTING = 10;

/* A scan that nobody has asked for in this time gives way to another. */
static const double FORGOTTEN_s = 3;

struct slot {
    struct scan_job job; /* Without a tab, the slot is free. */
    struct scanner *scanner;
    json_t *answer;
    int64_t version;
    double asked_s, due_s;
    bool is_wanted;
};

struct scans {
    struct tpar_curves *curves;
    uv_thread_t thread;

    uv_mutex_t mutex; /* Guards all that follows. */
    uv_cond_t wake;
    struct slot slots[MOST_SCANS], *busy;
    int64_t version;
    bool is_stopping;
};

static void clear(struct slot *slot)
{
    if (slot->scanner)
        scanner_free(slot->scanner);
    json_decref(slot->answer);
    *slot = (struct slot){0};
}

static bool differ_in_range_at_most(const struct scan_job *first, const struct scan_job *second)
{
    return first->tab == second->tab && first->revision == second->revision &&
           strcmp(first->parameter, second->parameter) == 0;
}

/* A page that changes its range finds most of the joint fits in the scan that it has just left. */
static struct scanner *find_scanner(struct scans *scans, const struct slot *slot)
{
    struct slot *left = NULL;
    for (struct slot *other = scans->slots; !slot->answer && other < scans->slots + MOST_SCANS;
         other++)
        if (other->scanner && differ_in_range_at_most(&other->job, &slot->job) &&
            (!left || other->asked_s > left->asked_s))
            left = other;
    if (!left)
        return scanner_new(scans->curves);
    struct scanner *scanner = left->scanner;
    left->scanner = NULL;
    return scanner;
}

/* The one that has been due for longest. */
static struct slot *next_slot(struct scans *scans)
{
    struct slot *next = NULL;
    for (struct slot *slot = scans->slots; slot < scans->slots + MOST_SCANS; slot++)
        if (slot->is_wanted && clock_steady_s() < slot->asked_s + FORGOTTEN_s &&
            (!next || slot->due_s < next->due_s))
            next = slot;
    return next;
}

/* Called with the mutex, which it lets go of meanwhile. */
static void make(struct scans *scans, struct slot *slot)
{
    if (!slot->scanner)
        slot->scanner = find_scanner(scans, slot);
    scans->busy = slot;
    uv_mutex_unlock(&scans->mutex);
    double listing_s;
    json_t *answer = scan_job_run(&slot->job, slot->scanner, &listing_s);
    uv_mutex_lock(&scans->mutex);
    scans->busy = NULL;
    if (!json_equal(answer, slot->answer))
        slot->version = ++scans->version;
    json_decref(slot->answer);
    slot->answer = answer;
    slot->due_s = clock_steady_s() + LEAST_REST_s + REST_PER_LISTING * listing_s;
    slot->is_wanted = false;
}

static void work(void *opaque)
{
    struct scans *scans = opaque;
    /* The solver's threads inherit this, and so leave the processor to a daemon. */
    setpriority(PRIO_PROCESS, (id_t)gettid(), NICENESS);
    uv_mutex_lock(&scans->mutex);
    while (!scans->is_stopping) {
        struct slot *slot = next_slot(scans);
        if (slot)
            make(scans, slot);
        else
            uv_cond_wait(&scans->wake, &scans->mutex);
    }
    uv_mutex_unlock(&scans->mutex);
}

struct scans *scans_start(void)
{
    struct scans *scans = memory_new(1, sizeof *scans);
    scans->curves = tpar_curves_new(NULL);
    scans->version = listing_first_version();
    if (!scans->curves || uv_mutex_init(&scans->mutex) != 0 || uv_cond_init(&scans->wake) != 0 ||
        uv_thread_create(&scans->thread, work, scans) != 0)
        memory_exhausted();
    return scans;
}

bool scans_stop(struct scans *scans)
{
    uv_mutex_lock(&scans->mutex);
    scans->is_stopping = true;
    const bool is_busy = scans->busy;
    uv_cond_signal(&scans->wake);
    uv_mutex_unlock(&scans->mutex);
    if (is_busy)
        return false;
    uv_thread_join(&scans->thread);
    for (size_t i = 0; i < MOST_SCANS; i++)
        clear(&scans->slots[i]);
    tpar_curves_free(scans->curves);
    uv_cond_destroy(&scans->wake);
    uv_mutex_destroy(&scans->mutex);
    free(scans);
    return true;
}

/* NULL while all are in use. */
static struct slot *slot_for(struct scans *scans, const struct scan_job *job)
{
    struct slot *oldest = NULL;
    for (struct slot *slot = scans->slots; slot < scans->slots + MOST_SCANS; slot++) {
        if (differ_in_range_at_most(&slot->job, job) && slot->job.first_run == job->first_run &&
            slot->job.last_run == job->last_run)
            return slot;
        if (slot != scans->busy && (!oldest || slot->asked_s < oldest->asked_s))
            oldest = slot;
    }
    if (oldest->job.tab && clock_steady_s() < oldest->asked_s + FORGOTTEN_s)
        return NULL;
    clear(oldest);
    *oldest = (struct slot){*job, .due_s = clock_steady_s()};
    return oldest;
}

char *scans_ask(struct scans *scans, const struct scan_job *job, int64_t since_version)
{
    uv_mutex_lock(&scans->mutex);
    struct slot *slot = slot_for(scans, job);
    if (slot) {
        slot->asked_s = clock_steady_s();
        slot->is_wanted = slot->asked_s >= slot->due_s;
        uv_cond_signal(&scans->wake);
    }
    const int64_t version = slot ? slot->version : 0;
    json_t *reply = json_pack("{sI sb sO*}", "version", (json_int_t)version, "pending", !version,
                              "answer", version && version != since_version ? slot->answer : NULL);
    char *text = json_dumps(reply, JSON_COMPACT);
    json_decref(reply);
    uv_mutex_unlock(&scans->mutex);
    return text;
}
