app: app.o notes.o
