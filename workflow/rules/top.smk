# A run that has ended is copied to the top of the output folder. These rules make one such file a target.


rule top_aggregate:
    input:
        ancient(lambda wildcards: AGGREGATE.format(delta=wildcards.delta, key=KEYS[wildcards.delta])),
    output:
        "aggregates/delta{delta}.h5",
    localrule: True
    shell:
        "ln {input} {output} || (cp {input} {output}.partial && mv {output}.partial {output})"


rule top_table:
    input:
        ancient(f"{RUN}/{{file}}"),
    output:
        r"{file,run\.json|claims\.json|tables/\w+\.csv}",
    localrule: True
    shell:
        "cp {input} {output}"


rule top_figure:
    input:
        file=ancient(f"{RUN}/{{file}}"),
        drawn=ancient(rules.figures.output.drawn),
    output:
        r"{file,report\.html|figures/\w+\.(pdf|png)}",
    localrule: True
    shell:
        "cp {input.file} {output}"
