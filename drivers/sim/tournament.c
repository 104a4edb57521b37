#include "drivers/sim/tournament.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>

#include "proto/memory.h"

/* Match i is between the winners of 2i (inner) and 2i + 1 (outer). The leaves are the shells. */
struct match {
    struct shell winner;
    double lasts; /* Escapes from further in after which some result below may change. */
    double owed_energy, owed_escapes; /* Not yet passed on to the matches below. */
};

static void lower(struct match *match, double energy, double inner_escapes)
{
    match->winner.energy -= energy + inner_escapes * match->winner.depth;
    match->lasts -= inner_escapes;
    match->owed_energy += energy;
    match->owed_escapes += inner_escapes;
}

static void pass_on(struct match *tree, size_t i)
{
    lower(&tree[2 * i], tree[i].owed_energy, tree[i].owed_escapes);
    lower(&tree[2 * i + 1], tree[i].owed_energy, tree[i].owed_escapes);
    tree[i].owed_energy = tree[i].owed_escapes = 0;
}

static void decide(struct match *tree, size_t i)
{
    const struct match *inner = &tree[2 * i], *outer = inner + 1;
    const double below = inner->lasts < outer->lasts ? inner->lasts : outer->lasts;
    tree[i].winner = outer->winner;
    tree[i].lasts = below;
    if (inner->winner.energy > outer->winner.energy) {
        /* The inner shell is deeper, so it sinks faster. */
        const double lead = (inner->winner.energy - outer->winner.energy) /
                            (inner->winner.depth - outer->winner.depth);
        tree[i].winner = inner->winner;
        tree[i].lasts = lead < below ? lead : below;
    }
}

static void replay_stale(struct match *tree, size_t i)
{
    if (tree[i].lasts >= 0)
        return;
    pass_on(tree, i);
    replay_stale(tree, 2 * i);
    replay_stale(tree, 2 * i + 1);
    decide(tree, i);
}

static double remove_winner(struct match *tree, size_t first_leaf)
{
    size_t i = 1;
    while (i < first_leaf) {
        pass_on(tree, i);
        i = 2 * i + !(tree[2 * i].winner.energy > tree[2 * i + 1].winner.energy);
    }
    const struct shell escaped = tree[i].winner;
    tree[i].winner.energy = -INFINITY;
    for (; i > 1; i /= 2) {
        const double is_outer = i % 2;
        lower(&tree[i ^ 1], is_outer * escaped.depth, 1 - is_outer);
        replay_stale(tree, i ^ 1);
        decide(tree, i / 2);
    }
    return escaped.energy;
}

void tournament_play(const struct shell *shells, size_t shell_count, double *energies,
                     size_t escape_count)
{
    assert(escape_count <= shell_count);
    size_t first_leaf = 1;
    while (first_leaf < shell_count)
        first_leaf *= 2;

    struct match *tree = memory_new(2 * first_leaf, sizeof *tree);
    for (size_t i = 0; i < first_leaf; i++) {
        tree[first_leaf + i].winner = i < shell_count ? shells[i] : (struct shell){-INFINITY};
        tree[first_leaf + i].lasts = INFINITY;
    }
    for (size_t i = first_leaf - 1; i > 0; i--)
        decide(tree, i);

    for (size_t i = 0; i < escape_count; i++)
        energies[i] = remove_winner(tree, first_leaf);
    free(tree);
}
