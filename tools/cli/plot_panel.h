/* One panel of a picture, for plot.c. */
#pragma once

#include "tools/cli/plot.h"

enum {
    LEFT_PX = 88,
    WIDTH_PX = 560,
    LEGEND_PX = 200,
};

/* Attributes of a text. Each closes the transform that plot_text_write opens. */
#define FROM_LEFT "\""
#define CENTRED "\" text-anchor=\"middle\""
#define FROM_RIGHT "\" text-anchor=\"end\""
#define UPRIGHT " rotate(-90)" CENTRED
#define ON_COLOUR CENTRED " fill=\"white\" stroke=\"none\""
#define BOLD "\" font-weight=\"bold\""

/* Escapes `text`, which may be NULL. */
void plot_text_write(FILE *file, double x_px, double y_px, const char *attributes,
                     const char *text);

/* All but the title. The axes begin at `top_px`; it returns where they end. */
double plot_panel_write(FILE *file, const struct plot *plot, double top_px);
