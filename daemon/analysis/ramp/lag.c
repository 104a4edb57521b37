#include "daemon/analysis/ramp/lag.h"

#include <gsl/gsl_poly.h>
#include <math.h>

#define STEP_CONSTANTS 0.5     /* A cubic follows an exponential over so many time constants, */
#define SETTLED_CONSTANTS 16.0 /* and after so many nothing is left of it. */
#define SHARP_STEP_SHARE 0.05  /* A filter this short against a plateau leaves it a plateau. */

static void emit(const struct lag *lag, struct ramp_piece piece, struct ramp_pieces *lagged)
{
    piece.end_s += lag->delay_s;
    piece.origin_s += lag->delay_s;
    ramp_pieces_append(lagged, piece);
}

/* The filter's response to the input over one step, by Gauss's rule. The closed form would lose
 * every digit for a piece that is far shorter than the time constant. */
static double filtered_code(const struct lag *lag, const struct ramp_piece *input, double end_s)
{
    const double nodes[3] = {0.5 - sqrt(0.15), 0.5, 0.5 + sqrt(0.15)};
    const double weights[3] = {5.0 / 18, 8.0 / 18, 5.0 / 18};
    const double step_s = end_s - lag->time_s, constants = step_s / lag->filter_s;
    double change = 0;
    for (size_t i = 0; i < 3; i++)
        change += weights[i] * constants * exp(-constants * (1 - nodes[i])) *
                  (ramp_piece_code(input, lag->time_s + nodes[i] * step_s) - lag->output_code);
    return lag->output_code + change;
}

static void take_step(struct lag *lag, const struct ramp_piece *input, double end_s,
                      struct ramp_pieces *lagged)
{
    const double step_s = end_s - lag->time_s, end_code = filtered_code(lag, input, end_s);
    const double mean_slope = (end_code - lag->output_code) / step_s;
    const double first = (ramp_piece_code(input, lag->time_s) - lag->output_code) / lag->filter_s;
    const double last = (ramp_piece_code(input, end_s) - end_code) / lag->filter_s;
    emit(lag,
         (struct ramp_piece){
             .end_s = end_s,
             .origin_s = lag->time_s,
             .codes = {lag->output_code, first, (3 * mean_slope - 2 * first - last) / step_s,
                       (first + last - 2 * mean_slope) / (step_s * step_s)},
             .error_codes = input->error_codes,
             .noise_codes = input->noise_codes,
         },
         lagged);
    lag->time_s = end_s;
    lag->output_code = end_code;
}

/* A cubic p comes out as p - tau p' + tau^2 p'' - tau^3 p''', once the past is forgotten. */
static void take_settled_rest(struct lag *lag, struct ramp_piece piece, struct ramp_pieces *lagged)
{
    for (size_t k = 3; k > 0; k--)
        piece.codes[k - 1] -= lag->filter_s * (double)k * piece.codes[k];
    emit(lag, piece, lagged);
    lag->time_s = piece.end_s;
    lag->output_code = ramp_piece_code(&piece, piece.end_s);
}

static void filter_curve(struct lag *lag, const struct ramp_piece *input,
                         struct ramp_pieces *lagged)
{
    const double start_s = lag->time_s, length_s = input->end_s - start_s;
    if (length_s <= 0)
        return;
    const double unsettled_s = fmin(length_s, SETTLED_CONSTANTS * lag->filter_s);
    const int steps = (int)ceil(unsettled_s / (STEP_CONSTANTS * lag->filter_s));
    for (int i = 1; i <= steps; i++) {
        const double end_s = start_s + unsettled_s * i / steps;
        if (end_s > lag->time_s)
            take_step(lag, input, end_s, lagged);
    }
    if (unsettled_s < length_s)
        take_settled_rest(lag, *input, lagged);
    lag->input_code = ramp_piece_code(input, input->end_s);
}

static void filter_plateau(struct lag *lag, struct ramp_piece plateau, struct ramp_pieces *lagged)
{
    if (lag->filter_s < SHARP_STEP_SHARE * (plateau.end_s - plateau.origin_s)) {
        emit(lag, plateau, lagged);
        lag->time_s = plateau.end_s;
        lag->input_code = lag->output_code = plateau.codes[0];
        return;
    }
    plateau.is_plateau = false;
    struct ramp_piece before = plateau;
    before.end_s = plateau.origin_s;
    before.codes[0] = lag->input_code;
    filter_curve(lag, &before, lagged);
    filter_curve(lag, &plateau, lagged);
}

static void begin(struct lag *lag, const struct ramp_piece *first, struct ramp_pieces *lagged)
{
    lag->has_begun = true;
    lag->input_code = lag->output_code = ramp_piece_code(first, lag->time_s);
    if (lag->delay_s > 0 && !first->is_plateau)
        emit(lag,
             (struct ramp_piece){.end_s = lag->time_s,
                                 .codes = {lag->input_code},
                                 .noise_codes = first->noise_codes},
             lagged);
}

void lag_pass(struct lag *lag, const struct ramp_pieces *pieces, struct ramp_pieces *lagged)
{
    for (size_t i = 0; i < pieces->count; i++) {
        const struct ramp_piece *piece = &pieces->each[i];
        if (!lag->has_begun)
            begin(lag, piece, lagged);
        if (lag->filter_s == 0)
            emit(lag, *piece, lagged);
        else if (piece->is_plateau)
            filter_plateau(lag, *piece, lagged);
        else
            filter_curve(lag, piece, lagged);
    }
}

void lag_extend(const struct lag *lag, struct ramp_pieces *lagged)
{
    if (lag->delay_s >= 0 || lagged->count == 0 || lagged->each[lagged->count - 1].is_plateau)
        return;
    struct ramp_piece line = lagged->each[lagged->count - 1];
    double derivatives[2];
    gsl_poly_eval_derivs(line.codes, 4, line.end_s - line.origin_s, derivatives, 2);
    line.origin_s = line.end_s;
    line.end_s -= lag->delay_s;
    for (size_t k = 0; k < 4; k++)
        line.codes[k] = k < 2 ? derivatives[k] : 0;
    ramp_pieces_append(lagged, line);
}
