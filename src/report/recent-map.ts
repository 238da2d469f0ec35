export { RecentMap } from '../trace/recent-map.js'
