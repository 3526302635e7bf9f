"""Loads box.vtk, box.vti and box.pvd from a folder with VTK's own readers.

Each holds y = x1 + 10 x2 + 100 x3 + 1000 t on [-1, 2] x [0, 1] x [0, 5], and v = -y.
VTK leaves the list of a .pvd file to ParaView, so that is read as XML here.
"""

import math
import sys
from pathlib import Path
from xml.etree import ElementTree

from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline
from vtkmodules.vtkIOLegacy import vtkStructuredPointsReader
from vtkmodules.vtkIOXML import vtkXMLImageDataReader

TIMES = [0, 0.125, 1.5]


def load(reader, path):
    reader.SetFileName(str(path))
    reader.Update()
    image = reader.GetOutput()
    assert image.GetBounds() == (-1, 2, 0, 1, 0, 5), (path, image.GetBounds())
    assert image.GetDimensions() == (3, 5, 6), (path, image.GetDimensions())
    return image


def check_fields(image, suffix, time):
    for name, sign in [("y", 1), ("v", -1)]:
        array = image.GetPointData().GetArray(name + suffix)
        for point in range(image.GetNumberOfPoints()):
            x1, x2, x3 = image.GetPoint(point)
            assert math.isclose(sign * array.GetValue(point), x1 + 10 * x2 + 100 * x3 + 1000 * time), (name, suffix, point)


folder = Path(sys.argv[1])
for name, reader in [("box.vtk", vtkStructuredPointsReader()), ("box.vti", vtkXMLImageDataReader())]:
    image = load(reader, folder / name)
    times = image.GetFieldData().GetArray("time")
    assert [times.GetValue(level) for level in range(times.GetNumberOfTuples())] == TIMES, name
    for level, time in enumerate(TIMES):
        check_fields(image, f"_{level}", time)

frames = ElementTree.parse(folder / "box.pvd").findall("Collection/DataSet")
assert [float(frame.get("timestep")) for frame in frames] == TIMES
for frame, time in zip(frames, TIMES):
    reader = vtkXMLImageDataReader()
    check_fields(load(reader, folder / frame.get("file")), "", time)
    assert reader.GetOutputInformation(0).Get(vtkStreamingDemandDrivenPipeline.TIME_STEPS()) == (time,)
print("all agree")
