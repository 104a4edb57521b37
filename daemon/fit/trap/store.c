#include "daemon/fit/trap/store.h"

#include <math.h>
#include <pthread.h>
#include <sched.h>
#include <stdlib.h>
#include <time.h>

#include "daemon/fit/trap/cache.h"
#include "daemon/fit/trap/solver.h"

enum {
    MOST_ENTRIES = 512 /* Of 10 kB each. */
};

struct entry {
    struct entry *next;
    uint64_t hash, last_use;
    enum {
        WAITING,
        SOLVING,
        READY
    } stage;
    struct cache_key key;
    struct solution solution;
};

/* Its threads end when nothing waits, so an idle store survives a fork. */
struct tpar_curves {
    char *folder;
    pthread_mutex_t mutex; /* Guards all that follows. */
    pthread_cond_t changed;
    struct entry *entries; /* The oldest first. */
    uint64_t uses;
    size_t thread_count;
    bool is_closing;
    struct curves_progress progress;

    struct stack well_stack;
    struct well well;
    struct trap table_trap;
    struct trap_table table;
};

struct tpar_curves *tpar_curves_new(const char *folder)
{
    struct tpar_curves *curves = calloc(1, sizeof *curves);
    if (curves)
        curves->folder = folder ? strdup(folder) : cache_usual_folder();
    if (!curves || !curves->folder) {
        free(curves);
        return NULL;
    }
    pthread_mutex_init(&curves->mutex, NULL);
    pthread_cond_init(&curves->changed, NULL);
    return curves;
}

void tpar_curves_free(struct tpar_curves *curves)
{
    if (!curves)
        return;
    pthread_mutex_lock(&curves->mutex);
    curves->is_closing = true;
    while (curves->thread_count > 0)
        pthread_cond_wait(&curves->changed, &curves->mutex);
    pthread_mutex_unlock(&curves->mutex);
    for (struct entry *entry = curves->entries, *next; entry; entry = next) {
        next = entry->next;
        free(entry);
    }
    pthread_cond_destroy(&curves->changed);
    pthread_mutex_destroy(&curves->mutex);
    free(curves->folder);
    free(curves);
}

static struct entry *first_waiting(const struct tpar_curves *curves)
{
    struct entry *entry = curves->entries;
    while (entry && entry->stage != WAITING)
        entry = entry->next;
    return entry;
}

static void *solve_entries(void *opaque)
{
    struct tpar_curves *curves = opaque;
    pthread_mutex_lock(&curves->mutex);
    for (struct entry *entry; !curves->is_closing && (entry = first_waiting(curves));) {
        entry->stage = SOLVING;
        pthread_mutex_unlock(&curves->mutex);
        trap_solve(&entry->key.trap, entry->key.temperature_K, 1, &entry->solution, NULL);
        const bool is_lost = *curves->folder && entry->solution.status != TPAR_OUT_OF_MEMORY &&
                             !cache_write(curves->folder, &entry->key, &entry->solution);
        pthread_mutex_lock(&curves->mutex);
        entry->stage = READY;
        curves->progress = (struct curves_progress){curves->progress.pending - 1,
                                                    curves->progress.solved + 1, is_lost};
        pthread_cond_broadcast(&curves->changed);
    }
    curves->thread_count--;
    pthread_cond_broadcast(&curves->changed);
    pthread_mutex_unlock(&curves->mutex);
    return NULL;
}

static size_t core_count(void)
{
    cpu_set_t cores;
    return sched_getaffinity(0, sizeof cores, &cores) == 0 ? (size_t)CPU_COUNT(&cores) : 1;
}

/* Where no thread can be had, the caller does the work. */
static void start_solver(struct tpar_curves *curves)
{
    if (curves->thread_count >= core_count())
        return;
    pthread_t thread;
    if (pthread_create(&thread, NULL, solve_entries, curves) == 0) {
        pthread_detach(thread);
        curves->thread_count++;
    } else if (curves->thread_count == 0) {
        curves->thread_count++;
        pthread_mutex_unlock(&curves->mutex);
        solve_entries(curves);
        pthread_mutex_lock(&curves->mutex);
    }
}

/* The link to an entry, or the last one, which is to nothing. */
static struct entry **find_link(struct tpar_curves *curves, const struct entry *like)
{
    struct entry **link = &curves->entries;
    while (*link && !((*link)->hash == like->hash &&
                      same_bytes(&(*link)->key, &like->key, sizeof like->key)))
        link = &(*link)->next;
    return link;
}

static void remove_entry(struct entry **link)
{
    struct entry *entry = *link;
    *link = entry->next;
    free(entry);
}

static void make_room(struct tpar_curves *curves)
{
    struct entry **stalest = NULL;
    size_t count = 0;
    for (struct entry **link = &curves->entries; *link; link = &(*link)->next)
        if ((*link)->stage == READY) {
            count++;
            stalest = !stalest || (*link)->last_use < (*stalest)->last_use ? link : stalest;
        }
    if (count >= MOST_ENTRIES)
        remove_entry(stalest);
}

/* Adds a copy of `wanted`, with what the disk has of it, unless another thread is quicker. */
static void add_entry(struct tpar_curves *curves, struct entry *wanted)
{
    pthread_mutex_unlock(&curves->mutex);
    if (*curves->folder && cache_read(curves->folder, &wanted->key, &wanted->solution))
        wanted->stage = READY;
    pthread_mutex_lock(&curves->mutex);
    make_room(curves);
    struct entry **link = find_link(curves, wanted);
    if (*link || !(*link = malloc(sizeof **link)))
        return;
    **link = *wanted;
    if (wanted->stage == WAITING) {
        curves->progress.pending++;
        start_solver(curves);
    }
}

static bool fetch(struct tpar_curves *curves, const struct trap *trap, double temperature_K,
                  bool waits, struct solution *solution)
{
    struct entry wanted = {.key = {*trap, temperature_K}, .solution = {TPAR_OUT_OF_MEMORY}};
    wanted.hash = cache_key_hash(&wanted.key);
    pthread_mutex_lock(&curves->mutex);
    if (!*find_link(curves, &wanted))
        add_entry(curves, &wanted);
    struct entry **link;
    while (*(link = find_link(curves, &wanted)) && (*link)->stage != READY && waits)
        pthread_cond_wait(&curves->changed, &curves->mutex);
    struct entry *entry = *link ? *link : &wanted;
    const bool is_ready = !*link || entry->stage == READY;
    entry->last_use = ++curves->uses;
    if (is_ready && solution)
        *solution = entry->solution;
    if (is_ready && *link && entry->solution.status == TPAR_OUT_OF_MEMORY)
        remove_entry(link);
    pthread_mutex_unlock(&curves->mutex);
    return is_ready;
}

bool curves_request(struct tpar_curves *curves, const struct trap *trap, double temperature_K,
                    struct solution *solution)
{
    return fetch(curves, trap, temperature_K, false, solution);
}

void curves_solve(struct tpar_curves *curves, const struct trap *trap, const double *temperatures_K,
                  size_t count, struct solution *solutions)
{
    for (size_t i = 0; i < count; i++)
        fetch(curves, trap, temperatures_K[i], false, NULL);
    for (size_t i = 0; i < count; i++)
        fetch(curves, trap, temperatures_K[i], true, solutions ? &solutions[i] : NULL);
}

struct curves_progress curves_progress(struct tpar_curves *curves)
{
    pthread_mutex_lock(&curves->mutex);
    const struct curves_progress progress = curves->progress;
    pthread_mutex_unlock(&curves->mutex);
    return progress;
}

bool curves_wait(struct tpar_curves *curves, double patience_s)
{
    struct timespec until;
    clock_gettime(CLOCK_REALTIME, &until);
    const double later_s = 1e-9 * (double)until.tv_nsec + fmin(patience_s, 1e6);
    until = (struct timespec){until.tv_sec + (time_t)later_s, (long)(1e9 * fmod(later_s, 1))};
    pthread_mutex_lock(&curves->mutex);
    while (curves->progress.pending > 0 &&
           pthread_cond_timedwait(&curves->changed, &curves->mutex, &until) == 0)
        continue;
    const bool is_idle = curves->progress.pending == 0;
    pthread_mutex_unlock(&curves->mutex);
    return is_idle;
}

const char *curves_well(struct tpar_curves *curves, const struct stack *stack, struct well *well)
{
    pthread_mutex_lock(&curves->mutex);
    const bool is_known = same_bytes(&curves->well_stack, stack, sizeof *stack);
    if (is_known)
        *well = curves->well;
    pthread_mutex_unlock(&curves->mutex);
    const char *why = is_known ? NULL : well_find(stack, well);
    if (!is_known && !why) {
        pthread_mutex_lock(&curves->mutex);
        curves->well_stack = *stack;
        curves->well = *well;
        pthread_mutex_unlock(&curves->mutex);
    }
    return why;
}

void curves_remember(struct tpar_curves *curves, const struct trap *trap,
                     const struct trap_table *table)
{
    pthread_mutex_lock(&curves->mutex);
    curves->table_trap = *trap;
    curves->table = *table;
    pthread_mutex_unlock(&curves->mutex);
}

bool curves_recall(struct tpar_curves *curves, const struct trap *trap, struct trap_table *table)
{
    pthread_mutex_lock(&curves->mutex);
    const bool is_known = same_bytes(&curves->table_trap, trap, sizeof *trap);
    if (is_known)
        *table = curves->table;
    pthread_mutex_unlock(&curves->mutex);
    return is_known;
}
