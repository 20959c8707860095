/* What HTML and SVG share. The caller checks the stream for errors. */
#pragma once

#include <stdio.h>

#include "util/units.h"

/* Charts are laid out for this width in pixels, and shrink with the page. */
enum { CHART_WIDTH = 880, COLOURS = 8, CHARACTER_WIDTH = 7, LINE_HEIGHT = 20 };

/* The look of every chart, on light and on dark. */
extern const char chart_style[];

/* A colour stands for one run, all over a page. What belongs to no run is grey. */
#define NO_COLOUR SIZE_MAX
struct short_text svg_colour(size_t colour);

/* Safe in an element and in a quoted attribute. Every name goes through this. */
void markup_text(FILE *out, const char *text);
/* <tag>text</tag> */
void markup_element(FILE *out, const char *tag, const char *text);

/* `title` is for those who cannot see the chart. */
void svg_open(FILE *out, double width, double height, const char *title);
void svg_close(FILE *out);
/* The classes "middle" and "end" align it. `y` is its middle. */
void svg_text(FILE *out, double x, double y, const char *class, const char *text);
/* The same, shortened in its middle to fit `width`; the whole text shows on hover. */
void svg_label(FILE *out, double x, double y, const char *class, const char *text, double width);
void svg_line(FILE *out, double x1, double y1, double x2, double y2, const char *class);
/* `tip` shows on hover, and may be NULL. */
void svg_box(FILE *out, double x, double y, double width, double height, const char *class,
             size_t colour, const char *tip);
