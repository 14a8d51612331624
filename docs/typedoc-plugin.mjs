// Names the site's pages as a reader knows them, and warns of missing doc comments and of broken links within a page.
import { Application, Converter, PageEvent, ReflectionKind } from 'typedoc'

const OWNERS = ReflectionKind.Module | ReflectionKind.ClassOrInterface

/** @param {Application} app */
export function load(app) {
  app.converter.on(Converter.EVENT_RESOLVE_END, ({ project }) => {
    for (const entry of project.children) entry.name = entry.name.replace(/^(index$|src)/, project.name)
    for (const page of project.documents) page.name = page.content[0].text.match(/^# (.+)/)?.[1] ?? page.name
  })

  // typedoc's own `notDocumented` also wants a comment on each field of an inline type, such as `{ type: 'put' }`.
  app.on(Application.EVENT_VALIDATE_PROJECT, (project) => {
    for (const member of project.getReflectionsByKind(OWNERS).flatMap((owner) => owner.children ?? [])) {
      const forms = [member, ...member.getAllSignatures()]
      if (!forms.some((form) => form.hasComment()))
        app.logger.warn(`${member.getFriendlyFullName()} has no doc comment`)
    }
  })

  // typedoc checks only the anchors of links to other pages.
  app.renderer.on(PageEvent.END, ({ url, contents }) => {
    for (const [, anchor] of contents.matchAll(/<a href="#([^"]+)"/g)) {
      if (!contents.includes(`id="${anchor}"`)) app.logger.warn(`${url} links to #${anchor}, which it does not have`)
    }
  })
}
