// The exchange of halos, which splits the work of `hop` and `sweep` into numbered stages.
//
// An exchange takes three: one ends by sending, the next works while the halos travel, and the third starts by
// receiving. A call runs from `stage` to just before `end`, and returns the first stage that it has not done.
// Where halos go by message, exchange.py stops between the stages to start them and to wait for them.
#pragma once
#include "plan.hpp"

// Projects the faces of `in` into the halos that leave. If that is null, the projected faces are in place already.
void send_halos(Plan& plan, const void* in);

// Completes the ghosts. It is false, and has done nothing, if a neighbour in shared memory is late.
bool receive_halos(const Plan& plan);
