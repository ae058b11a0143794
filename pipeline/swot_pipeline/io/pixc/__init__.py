"""Readers of pixel clouds: the radar's pixels, each with a position, a height and a class such as land or open water.

The mission publishes them as *granules* of its product L2_HR_PIXC, or PIXC for short. An *extract* is a part of one or
more granules that a user saved again, in any format and perhaps with few variables. Start at `clouds.read_cloud`.

    granules, extracts   open a file, and give each variable by its PIXC name
    extract_columns      finds the columns that have no such name
    stacked              picks one pass from a file that holds several
    points, checks       keep the usable points of one file, and warn of what saving it again has spoilt
    clouds, geoid        make one cloud of the files of a pass
"""
