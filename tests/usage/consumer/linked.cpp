#include <hvkf/hvkf.hpp>

int main() { return hvkf::wrap_angle(7.0) < 1 ? 0 : 1; }
