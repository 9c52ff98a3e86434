// The sample project's library.

#ifndef NOTES_H_
#define NOTES_H_

// Allocates a note and frees it `times` times.
void DropNote(int times);

#endif  // NOTES_H_
