/* transmission.h: the family that exchanges interface data, g <- G(g), plainly or by GMRES on g - T g = G(0), where
 * T g = G(g) - G(0). In a *round* each subdomain solves with its data, and sends what its neighbours' become. */
#ifndef DD_TRANSMISSION_H
#define DD_TRANSMISSION_H

#include "solve/method.h"

typedef struct dd_transmission dd_transmission;
struct dd_transmission {
    dd_instance instance;

    /* The method sets these before dd_transmission_create. */
    dd_extent kept;       /* the unknowns of a local problem */
    const dd_space *data; /* of g; its Euclidean norm is that of the method */
    const dd_space *sent_space;
    dd_link *link; /* from what is sent to g */
    const void *link_closure;
    void (*load)(const dd_transmission *t, int s, const double *g, double *x);               /* adds the data's terms */
    void (*emit)(const dd_transmission *t, int s, const double *g, double *x, double *sent); /* may relax x too */
    double theta;

    dd_solver *solver;
    dd_exchange *all, *earlier;
    double *g, *next, *used, *sent, *g_of_zero;
    bool from_zero; /* g is still 0 */
    bool guessed;   /* g is the method's own first guess */
};

void dd_transmission_create(dd_transmission *t, dd_context *ctx);
dd_status dd_transmission_factorise(dd_instance *instance, dd_error *err);

/* Collective: solves with g, and with the model's load if loaded, leaving t->sent. If loaded, also the model's
 * solution. */
void dd_transmission_respond(dd_transmission *t, const double *g, bool loaded);

#endif
