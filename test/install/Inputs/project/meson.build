project('notes', 'c')
executable('app', 'app.c', link_with: shared_library('notes', 'notes.c'))
