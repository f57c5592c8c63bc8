from Cython.Build import cythonize
from setuptools import Extension, setup

import gsp

model = Extension("queue_model", ["queue_model.pyx"], include_dirs=[gsp.get_include()])
setup(ext_modules=cythonize([model], include_path=[gsp.get_include()], language_level=3))
