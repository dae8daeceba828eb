/* vtk.h: the solution as files that ParaView opens. All functions are collective, and ranks agree on their status. */
#ifndef DD_VTK_H
#define DD_VTK_H

#include "base/status.h"
#include "fem/picture.h"

typedef struct dd_vtk dd_vtk;

/* Draws this rank's subdomain s. All pictures of a run have the same type and the same arrays. */
typedef void dd_draw(void *context, int s, dd_picture *picture);

/* Checks that the files can be written, and changes none. NULL on failure. */
dd_vtk *dd_vtk_open(const char *base, bool series, dd_error *err);

/* BASE.pvtu with a piece per rank; in a series, one such set per call, listed in BASE.pvd. */
dd_status dd_vtk_write(dd_vtk *vtk, double time, int subdomains, dd_draw *draw, void *context, dd_error *err);
void dd_vtk_close(dd_vtk *vtk); /* accepts NULL */

#endif
