// Notes, on the page's own clock, when the pointer went down and when the dashboard changed afterwards.
() => {
    const models = [...Bokeh.documents[0].all_models]
    const watch = window.stopwatch = {pressed: 0, last: 0, profile: null, profileChanged: false}
    const press = () => Object.assign(watch, {pressed: performance.now(), profile: null, profileChanged: false})
    const changed = () => { watch.last = performance.now() }
    document.addEventListener('pointerdown', press, true)
    for (const text of models.filter(model => model.properties.text && model.css_classes)) {
        text.properties.text.change.connect(() => requestAnimationFrame(changed))
    }
    for (const plot of models.filter(model => model.renderers && model.x_range)) {
        const isProfile = plot.name === 'profile'
        for (const {data_source} of plot.renderers) {
            data_source.properties.data.change.connect(() => {
                changed()
                watch.profileChanged ||= isProfile
            })
        }
        Bokeh.index.find_one(plot).repainted.connect(() => {
            changed()
            if (isProfile && watch.profileChanged) watch.profile ??= watch.last
        })
    }
}
