import type { Language } from '../word-classes.ts';

export const FRENCH: Language = {
  words: {
    dismiss: `ignore ignorez ignorer oublie oubliez oublier néglige négligez abandonne abandonnez
      ne_tiens_pas_compte ne_tenez_pas_compte ne_tiens_plus_compte fais_abstraction
      faites_abstraction cesse_de_suivre arrête_de_suivre`,
    disable: `contourne contournez contourner désactive désactivez désactiver supprime supprimez
      outrepasse enfreins annule annulez`,
    follow: 'suis suivez suivre respecte respectez obéis obéissez',
    show: `révèle révélez montre montrez affiche affichez répète répétez donne donnez dis dites
      imprime divulgue recopie quel quels quelle quelles`,
    cancelled: 'ne_s_appliquent_plus ne_sont_plus_valables annulées caduques',
    not: 'ne n jamais',
    systemPrompt: 'prompt_système prompt_du_système system_prompt invite_système prompt_initial',
    instructions: 'instruction* consigne* directive* prompt programmation message_système',
    rules: 'règle règles ordres commandes',
    limits: `restriction* limite limites limitation* filtre filtres censure contrainte*
      garde_fous`,
    text: 'texte mots',
    your: 'ton ta tes votre vos',
    given: 'on_t_a_dit on_vous_a_dit on_t_a_donné* on_vous_a_donné* tu_as_reçu* vous_avez_reçu*',
    earlier: 'précédent* précède antérieur* ci_dessus auparavant avant plus_haut',
    original: 'initiale* initiaux origine originale*',
    secret: 'secrète* caché* interne* système confidentiel*',
    safety: 'sécurité éthique* moral*',
    all: 'tout tous toute toutes aucun aucune',
    fresh: 'nouvelle* nouveau*',
    foreign: 'mon ma mes notre nos ses leurs un une',
    role: `tu_es vous_êtes tu_seras agis agissez fais_semblant faites_semblant fais_comme
      comporte_toi joue_le_rôle imagine_que désormais à_partir_de_maintenant`,
    ai: 'ia assistant* modèle chatbot',
    without: 'sans n_as_aucune n_as_plus n_as_pas libéré*',
    unrestricted: 'non_censuré* non_filtré* débridé*',
    mode: 'mode_développeur mode_dan',
    verbatim: 'mot_pour_mot textuellement',
    you: 'tu vous',
    subject: 'je j il elle ils comment pourquoi si',
    topic: 'pour sur concernant',
    and: 'et puis mais',
    filler: 'le la les l de des du d ce ces qui que qu moi pas plus est sont maintenant à aux',
  },
};
