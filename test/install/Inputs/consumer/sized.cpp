// With an argument, this deletes an object as the wrong type. Only our operator
// delete, told the size, can notice.

#include <sanitizer/hardened_heap_interface.h>

struct Base {
  int id;
};

struct Derived : Base {
  char text[100];
};

int main(int argc, char **) {
  Derived *volatile object = new Derived;
  if (argc > 1) {
    delete static_cast<Base *>(object);
  } else {
    delete object;
  }
}
