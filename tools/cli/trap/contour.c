#include "tools/cli/trap/contour.h"

#include <math.h>
#include <stdlib.h>

#include "proto/memory.h"

/* A point is left out if it turns the line by so little that no eye would miss it: if its triangle
 * with its neighbours is below this share of the rectangle around the contour. */
#define UNSEEN_SHARE 3e-5

/* On the map mirrored about its axis: rows from 0 up are its radii, and those below their image. */
struct node {
    int column, row;
};

struct tracer {
    const struct density_map *map;
    double level_per_m3;
    bool *is_passed; /* For each node, whether a line has crossed between it and the row below. */
    struct contour contour;
    size_t z_capacity, r_capacity;
};

static size_t radial_index(struct node node)
{
    return (size_t)(node.row < 0 ? -1 - node.row : node.row);
}

static bool is_on_map(const struct density_map *map, struct node node)
{
    return node.column >= 0 && (size_t)node.column < map->z_count &&
           radial_index(node) < map->r_count;
}

static double density_per_m3(const struct density_map *map, struct node node)
{
    return is_on_map(map, node)
               ? map->per_m3[(size_t)node.column * map->r_count + radial_index(node)]
               : 0;
}

static bool is_inside(const struct tracer *tracer, struct node node)
{
    return density_per_m3(tracer->map, node) > tracer->level_per_m3;
}

static bool *passed(const struct tracer *tracer, struct node node)
{
    const size_t rows = tracer->map->r_count;
    return &tracer
                ->is_passed[(2 * (size_t)node.column + (node.row < 0)) * rows + radial_index(node)];
}

static void append(struct tracer *tracer, double z_mm, double r_mm)
{
    struct contour *contour = &tracer->contour;
    const size_t count = ++contour->count;
    contour->z_mm = memory_reserve(contour->z_mm, &tracer->z_capacity, count, sizeof(double));
    contour->r_mm = memory_reserve(contour->r_mm, &tracer->r_capacity, count, sizeof(double));
    contour->z_mm[count - 1] = z_mm;
    contour->r_mm[count - 1] = r_mm;
}

static double signed_radius_m(const struct density_map *map, struct node node)
{
    return copysign(map->r_m[radial_index(node)], node.row);
}

static void append_crossing(struct tracer *tracer, struct node in, struct node out)
{
    const struct density_map *map = tracer->map;
    const double inner_per_m3 = density_per_m3(map, in);
    const double share =
        log(tracer->level_per_m3 / inner_per_m3) / log(density_per_m3(map, out) / inner_per_m3);
    const struct node to = is_on_map(map, out) ? out : in;
    append(tracer, 1e3 * ((1 - share) * map->z_m[in.column] + share * map->z_m[to.column]),
           1e3 * ((1 - share) * signed_radius_m(map, in) + share * signed_radius_m(map, to)));
}

/* Marching squares: walks with one foot inside and one outside until it is back. */
static void follow(struct tracer *tracer, struct node start)
{
    struct node in = start, out = {start.column, start.row - 1};
    do {
        append_crossing(tracer, in, out);
        if (out.row < in.row)
            *passed(tracer, in) = true;
        const struct node step = {in.row - out.row, out.column - in.column};
        const struct node next_in = {in.column + step.column, in.row + step.row};
        const struct node next_out = {out.column + step.column, out.row + step.row};
        if (!is_inside(tracer, next_in)) {
            out = next_in;
        } else if (is_inside(tracer, next_out)) {
            in = next_out;
        } else {
            in = next_in;
            out = next_out;
        }
    } while (in.column != start.column || in.row != start.row || out.row >= in.row);
    append(tracer, NAN, NAN);
}

static double extent(const double *values, size_t count)
{
    double low = INFINITY, high = -INFINITY;
    for (size_t i = 0; i < count; i++) {
        low = fmin(low, values[i]);
        high = fmax(high, values[i]);
    }
    return high - low;
}

static void thin(struct contour *contour)
{
    double *z = contour->z_mm, *r = contour->r_mm;
    const double unseen_mm2 = UNSEEN_SHARE * extent(z, contour->count) * extent(r, contour->count);
    size_t kept = 0;
    for (size_t i = 0; i < contour->count; i++) {
        if (kept > 0 && i + 1 < contour->count &&
            fabs((z[i] - z[kept - 1]) * (r[i + 1] - r[i]) -
                 (r[i] - r[kept - 1]) * (z[i + 1] - z[i])) < 2 * unseen_mm2)
            continue;
        z[kept] = z[i];
        r[kept++] = r[i];
    }
    contour->count = kept;
}

struct contour contour_trace(const struct density_map *map, double level_per_m3)
{
    struct tracer tracer = {map, level_per_m3,
                            memory_new(2 * map->r_count * map->z_count, sizeof(bool))};
    for (int column = 0; column < (int)map->z_count; column++)
        for (int row = -(int)map->r_count; row < (int)map->r_count; row++) {
            const struct node node = {column, row}, below = {column, row - 1};
            if (is_inside(&tracer, node) && !is_inside(&tracer, below) && !*passed(&tracer, node))
                follow(&tracer, node);
        }
    free(tracer.is_passed);
    thin(&tracer.contour);
    return tracer.contour;
}

void contour_free(struct contour *contour)
{
    free(contour->z_mm);
    free(contour->r_mm);
}
