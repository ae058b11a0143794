"""All that the app and the commands may use of the pipeline, listed by subject.

`swotviz` imports from these modules alone, so the rest of the pipeline can be rearranged without touching the app.
These names are not public: users' programs take theirs from `swot_pipeline` itself.
"""
