/* papers.h: variants that serve only to reproduce a table of one of the sources. No default uses them. */
#ifndef DD_PAPERS_H
#define DD_PAPERS_H

#include "families/correction.h"
#include "families/robin.h"

/* Each is applied to a method that has just been created. */
void dd_grow_by_edges(dd_correction *correction);              /* Lasser and Toselli: method.overlap_shape=edges */
void dd_stop_on_interfaces(dd_correction *correction);         /* Houzeaux and Codina: solver.stop=interface */
void dd_relax_robin_datum(dd_correction *correction);          /* the same: method.relax=robin */
void dd_stop_on_discrete_error(dd_transmission *transmission); /* Pradhan: solver.stop=discrete-error */
void dd_guess_randomly(dd_robin *robin);                       /* Gander and Hajian: solver.initial_guess=random */

/* This one to its context, once that has its form. */
void dd_start_nonsymmetric(dd_context *ctx); /* Burman and Zunino: method.hybrid=true */

#endif
