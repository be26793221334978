"""hvkf's headers as a Conan 2 package, from this checkout: conan create .packages/conan -s compiler.cppstd=20"""

import re
from pathlib import Path

from conan import ConanFile
from conan.tools.build import check_min_cppstd
from conan.tools.files import copy


class Hvkf(ConanFile):  # type: ignore[misc]  # Conan has no type information.
    name = "hvkf"
    description = "Kalman filters that learn their own noise"
    license = "MIT"
    topics = ("kalman-filter", "sensor-fusion", "header-only")
    package_type = "header-library"
    settings = ("os", "arch", "compiler", "build_type")
    options = {"batch": [True, False]}
    default_options = {"batch": False}
    no_copy_source = True

    def _root(self) -> Path:
        return Path(self.recipe_folder).parents[1]

    def set_version(self) -> None:
        header = (self._root() / "include/hvkf/version.hpp").read_text()
        self.version = ".".join(re.findall(r"#define HVKF_VERSION_[A-Z]+ (\d+)", header))

    def export_sources(self) -> None:
        copy(self, "LICENSE", self._root(), self.export_sources_folder, excludes="*/*")
        copy(self, "*.hpp", self._root() / "include", Path(self.export_sources_folder) / "include")

    def requirements(self) -> None:
        self.requires("eigen/[>=3.4.0 <6]", transitive_headers=True)
        if self.options.batch:  # type: ignore[attr-defined]
            self.requires("xsimd/[>=8]", transitive_headers=True)

    def validate(self) -> None:
        check_min_cppstd(self, 20)

    def package_id(self) -> None:
        self.info.clear()

    def package(self) -> None:
        copy(self, "LICENSE", self.source_folder, Path(self.package_folder) / "licenses")
        copy(self, "include/*", self.source_folder, self.package_folder)

    def package_info(self) -> None:
        self.cpp_info.bindirs = []
        self.cpp_info.libdirs = []
        self.cpp_info.set_property("cmake_config_version_compat", "AnyNewerVersion")
